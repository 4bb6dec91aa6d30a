NAME 
OBJSENSE MAX
ROWS
 N  OBJ
 E  c0      
 E  c2      
LAZYCONS
 G  c1      
LAZYCONS 2
 G  c4      
LAZYCONS 3
 L  c3      
COLUMNS
    C0(4)     OBJ       3
    C0(4)     c0        1
    C0(4)     c1        -1
    C0(4)     c3        1
    C0(4)     c4        1
    C1(3)     OBJ       2
    C1(3)     c0        1
    C1(3)     c2        1
    C1(3)     c3        2
    C2(1)     OBJ       -1
    C2(1)     c1        1
    C3(1)     OBJ       1
    C3(1)     c2        1
    C4(1)     OBJ       2
    C4(1)     c3        -1
    C5(1)     OBJ       -0.5
    C5(1)     c2        -1
    C6(1)     OBJ       -1
    C6(1)     c4        1
    C7(0)     OBJ       1
    C8(0)     OBJ       0
    C9(0)     OBJ       0
    C10(1)    c0        1
RHS
    RHS1      OBJ       -10
    RHS1      c0        8
    RHS1      c1        -7
    RHS1      c2        5
    RHS1      c3        30
    RHS1      c4        1
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 UP BND1      C0(4)     4
 FR BND1      C2(1)   
 LO BND1      C3(1)     -5
 UP BND1      C3(1)     -1
 MI BND1      C4(1)   
 UP BND1      C4(1)     -2
 LO BND1      C5(1)     -4
 MI BND1      C6(1)   
 UP BND1      C6(1)     3
 FX BND1      C7(0)     2
 LO BND1      C8(0)     1
 UP BND1      C8(0)     7
 UP BND1      C10(1)    6
ENDATA
