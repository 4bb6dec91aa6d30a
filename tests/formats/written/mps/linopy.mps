NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 G  c0      
 L  c1      
 G  c2      
 E  c3      
 L  c4      
 G  c5      
COLUMNS
    x0        Obj       3
    x0        c0        1
    x0        c1        1
    x0        c2        -1
    x0        c4        1
    x0        c5        1
    x1        Obj       2
    x1        c0        1
    x1        c1        1
    x1        c3        1
    x1        c4        2
    x2        Obj       -1
    x2        c2        1
    x3        Obj       1
    x3        c3        1
    x4        Obj       2
    x4        c4        -1
    x5        Obj       -0.5
    x5        c3        -1
    x6        Obj       -1
    x6        c5        1
    x7        Obj       1
    x8        Obj       0
    x9        Obj       0
RHS
    RHS_V     c0        2
    RHS_V     c1        8
    RHS_V     c2        -7
    RHS_V     c3        5
    RHS_V     c4        30
    RHS_V     c5        1
BOUNDS
 UP BOUND     x0        4
 FR BOUND     x2      
 LO BOUND     x3        -5
 UP BOUND     x3        -1
 MI BOUND     x4      
 UP BOUND     x4        -2
 LO BOUND     x5        -4
 MI BOUND     x6      
 UP BOUND     x6        3
 FX BOUND     x7        2
 LO BOUND     x8        1
 UP BOUND     x8        7
ENDATA
