NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  r0      
 G  r1      
 E  r2      
 L  r3      
 G  r4      
COLUMNS
    c0        Obj       3
    c0        r0        1
    c0        r1        -1
    c0        r3        1
    c0        r4        1
    c1        Obj       2
    c1        r0        1
    c1        r2        1
    c1        r3        2
    c2        Obj       -1
    c2        r1        1
    c3        Obj       1
    c3        r2        1
    c4        Obj       2
    c4        r3        -1
    c5        Obj       -0.5
    c5        r2        -1
    c6        Obj       -1
    c6        r4        1
    c7        Obj       1
    c8        Obj       0
    c9        Obj       0
RHS
    RHS_V     Obj       -10
    RHS_V     r0        8
    RHS_V     r1        -7
    RHS_V     r2        5
    RHS_V     r3        30
    RHS_V     r4        1
RANGES
    RANGE     r0        6
BOUNDS
 UP BOUND     c0        4
 FR BOUND     c2      
 LO BOUND     c3        -5
 UP BOUND     c3        -1
 MI BOUND     c4      
 UP BOUND     c4        -2
 LO BOUND     c5        -4
 MI BOUND     c6      
 UP BOUND     c6        3
 FX BOUND     c7        2
 LO BOUND     c8        1
 UP BOUND     c8        7
ENDATA
