* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MAX
ROWS
 N  o
 G  r_l_range_1_
 L  r_u_range_1_
 G  c_l_e2_
 E  c_e_bounds_
 L  c_u_cap_max_
 G  c_l__7__
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     _x(1_2)_ o 3
     _x(1_2)_ r_l_range_1_ 1
     _x(1_2)_ r_u_range_1_ 1
     _x(1_2)_ c_l_e2_ -1
     _x(1_2)_ c_u_cap_max_ 1
     _x(1_2)_ c_l__7__ 1
     e1 o 2
     e1 r_l_range_1_ 1
     e1 r_u_range_1_ 1
     e1 c_e_bounds_ 1
     e1 c_u_cap_max_ 2
     _flow(a__b)_ o -1
     _flow(a__b)_ c_l_e2_ 1
     caf_ o 1
     caf_ c_e_bounds_ 1
     2nd o 2
     2nd c_u_cap_max_ -1
     unit_cost o -0.5
     unit_cost c_e_bounds_ -1
     _inf_ o -1
     _inf_ c_l__7__ 1
     end o 1
     ONE_VAR_CONSTANT o 10
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS r_l_range_1_ 2
     RHS r_u_range_1_ 8
     RHS c_l_e2_ -7
     RHS c_e_bounds_ 5
     RHS c_u_cap_max_ 30
     RHS c_l__7__ 1
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LO BOUND _x(1_2)_ 0
 UP BOUND _x(1_2)_ 4
 LO BOUND e1 0
 FR BOUND _flow(a__b)_
 LO BOUND caf_ -5
 UP BOUND caf_ -1
 MI BOUND 2nd
 UP BOUND 2nd -2
 LO BOUND unit_cost -4
 MI BOUND _inf_
 UP BOUND _inf_ 3
 LO BOUND end 2
 UP BOUND end 2
ENDATA
