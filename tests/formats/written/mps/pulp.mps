*SENSE:Maximize
NAME          m
ROWS
 N  OBJ
 G  range_1
 L  range_1u
 G  e2
 E  bounds
 L  cap_max
 G  7
COLUMNS
    2nd       cap_max   -1.000000000000e+00
    2nd       OBJ        2.000000000000e+00
    café      bounds     1.000000000000e+00
    café      OBJ        1.000000000000e+00
    e1        range_1    1.000000000000e+00
    e1        range_1u   1.000000000000e+00
    e1        bounds     1.000000000000e+00
    e1        cap_max    2.000000000000e+00
    e1        OBJ        2.000000000000e+00
    end       OBJ        1.000000000000e+00
    flow(a__b)  e2         1.000000000000e+00
    flow(a__b)  OBJ       -1.000000000000e+00
    inf       7          1.000000000000e+00
    inf       OBJ       -1.000000000000e+00
    unit_cost  bounds    -1.000000000000e+00
    unit_cost  OBJ       -5.000000000000e-01
    x_1,2_    range_1    1.000000000000e+00
    x_1,2_    range_1u   1.000000000000e+00
    x_1,2_    e2        -1.000000000000e+00
    x_1,2_    cap_max    1.000000000000e+00
    x_1,2_    7          1.000000000000e+00
    x_1,2_    OBJ        3.000000000000e+00
RHS
    RHS       range_1    2.000000000000e+00
    RHS       range_1u   8.000000000000e+00
    RHS       e2        -7.000000000000e+00
    RHS       bounds     5.000000000000e+00
    RHS       cap_max    3.000000000000e+01
    RHS       7          1.000000000000e+00
BOUNDS
 MI BND       2nd     
 UP BND       2nd       -2.000000000000e+00
 LO BND       café      -5.000000000000e+00
 UP BND       café      -1.000000000000e+00
 FX BND       end        2.000000000000e+00
 FR BND       flow(a__b)
 MI BND       inf     
 UP BND       inf        3.000000000000e+00
 LO BND       unit_cost  -4.000000000000e+00
 UP BND       x_1,2_     4.000000000000e+00
ENDATA
