\Problem name: 

Minimize
obj: -3 x0 -2 x1 + x2 - x3 -2 x4 + 0.50000 x5 + x6 - x7
Subject To
cons0:  x0 + x1 >= 2
cons1:  x0 + x1 <= 8
cons2:  - x0 + x2 >= -7
cons3:  x1 + x3 - x5 = 5
cons4:  x0 + 2 x1 - x4 <= 30
cons5:  x0 + x6 >= 1
Bounds
 0 <= x0 <= 4
 x2 Free
 -5 <= x3 <= -1
x4 <= -2
 x4 Free
 -4 <= x5
x6 <= 3
 x6 Free
 2 <= x7 <= 2
 1 <= x8 <= 7
End
