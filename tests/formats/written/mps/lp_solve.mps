*<meta creator='lp_solve v5.5'>
*<meta rows=5>
*<meta columns=10>
*<meta equalities=1>
*<meta integers=0>
*<meta origsense='MAX'>
*
NAME                  
OBJSENSE
 MAX
ROWS
 N  R0      
 G  r_rng   
 G  r_ge    
 E  r_eq    
 L  r_le    
 G  r_low   
COLUMNS
    x[1]      R0        3.0000000000   r_rng     1.0000000000
    x[1]      r_ge      -1.000000000   r_le      1.0000000000
    x[1]      r_low     1.0000000000
    e_1       R0        2.0000000000   r_rng     1.0000000000
    e_1       r_eq      1.0000000000   r_le      2.0000000000
    z         R0        -1.000000000   r_ge      1.0000000000
    w         R0        1.0000000000   r_eq      1.0000000000
    v         R0        2.0000000000   r_le      -1.000000000
    u         R0        -0.500000000   r_eq      -1.000000000
    end       R0        -1.000000000   r_low     1.0000000000
    RHS       R0        1.0000000000
RHS
    RHS       R0        -10.00000000   r_rng     2.0000000000
    RHS       r_ge      -7.000000000   r_eq      5.0000000000
    RHS       r_le      30.000000000   r_low     1.0000000000
RANGES
    RGS       r_rng     6.0000000000
BOUNDS
 UP BND       x[1]      4.0000000000
 FR BND       z       
 LO BND       w         -5.000000000
 UP BND       w         -1.000000000
 MI BND       v       
 UP BND       v         -2.000000000
 LO BND       u         -4.000000000
 MI BND       end     
 UP BND       end       3.0000000000
 FX BND       RHS       2.0000000000
 LO BND       spare     1.0000000000
 UP BND       spare     7.0000000000
ENDATA
