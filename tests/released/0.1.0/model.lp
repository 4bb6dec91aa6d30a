Maximize
 obj: + 3 doors + 5 windows + 1
Subject To
 metal: + 1 doors <= 4
 wood: + 2 windows <= 12
 glass: + 3 doors + 2 windows <= 18
Bounds
End
