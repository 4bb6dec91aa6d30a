\* m *\
Maximize
OBJ: 2 2nd + café + 2 e1 + end - flow(a__b) - inf - 0.5 unit_cost + 3 x_1,2_
Subject To
7: inf + x_1,2_ >= 1
bounds: café + e1 - unit_cost = 5
cap_max: - 2nd + 2 e1 + x_1,2_ <= 30
e2: flow(a__b) - x_1,2_ >= -7
range_1: e1 + x_1,2_ >= 2
range_1u: e1 + x_1,2_ <= 8
Bounds
 -inf <= 2nd <= -2
 -5 <= café <= -1
 end = 2
 flow(a__b) free
 -inf <= inf <= 3
 -4 <= unit_cost
 x_1,2_ <= 4
End
