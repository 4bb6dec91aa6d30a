NAME          BLANK   
ROWS
 N  OBJROW
 G  rng
 L  rngu
 G  ge
 E  eq
 L  le
 G  low
COLUMNS
    x         OBJROW    3.             rng       1.          
    x         rngu      1.             ge         -1.        
    x         le        1.             low       1.          
    y         OBJROW    2.             rng       1.          
    y         rngu      1.             eq        1.          
    y         le        2.          
    z         OBJROW     -1.           ge        1.          
    w         OBJROW    1.             eq        1.          
    v         OBJROW    2.             le         -1.        
    u         OBJROW     -0.5          eq         -1.        
    t         OBJROW     -1.           low       1.          
    k         OBJROW    1.          
RHS
    RHS       rng       2.             rngu      8.          
    RHS       ge         -7.           eq        5.          
    RHS       le        30.            low       1.          
BOUNDS
 UP BOUND     x         4.          
 FR BOUND     z                1e+30
 LO BOUND     w          -5.        
 UP BOUND     w          -1.        
 MI BOUND     v               -1e+30
 UP BOUND     v          -2.        
 LO BOUND     u          -4.        
 MI BOUND     t               -1e+30
 UP BOUND     t         3.          
 FX BOUND     k         2.          
ENDATA
