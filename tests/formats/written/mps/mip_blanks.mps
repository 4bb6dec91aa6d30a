NAME          BLANK     FREE
ROWS
 N  OBJROW
 G  range 1
 L  range 1u
 G  e2
 E  bounds
 L  cap-max
 G  7
COLUMNS
    x[1,2] OBJROW 3.           range 1 1.          
    x[1,2] range 1u 1.           e2  -1.        
    x[1,2] cap-max 1.           7 1.          
    e1 OBJROW 2.           range 1 1.          
    e1 range 1u 1.           bounds 1.          
    e1 cap-max 2.          
    flow(a->b) OBJROW  -1.         e2 1.          
    café OBJROW 1.           bounds 1.          
    2nd OBJROW 2.           cap-max  -1.        
    unit cost OBJROW  -0.5        bounds  -1.        
    inf OBJROW  -1.         7 1.          
    end OBJROW 1.          
RHS
    RHS range 1 2.           range 1u 8.          
    RHS e2  -7.         bounds 5.          
    RHS cap-max 30.          7 1.          
BOUNDS
 UP BOUND x[1,2] 4.          
 FR BOUND flow(a->b)        1e+30
 LO BOUND café  -5.        
 UP BOUND café  -1.        
 MI BOUND 2nd       -1e+30
 UP BOUND 2nd  -2.        
 LO BOUND unit cost  -4.        
 MI BOUND inf       -1e+30
 UP BOUND inf 3.          
 FX BOUND end 2.          
ENDATA
