* Names escaped using: @
* FICO Xpress v9.9.1, Community, written 20:13:29, Dec 23, 2026
* Written from user model (presolvestate=0x5c00e1)
NAME          noname
OBJSENSE  MAXIMIZE
ROWS
 N  __OBJ___        
 L  range@201       
 E  bounds          
DELAYEDROWS
 G  e2              
 G  @_7             
MODELCUTS
 L  cap-max         
COLUMNS
    x[1,2]            __OBJ___          3
    x[1,2]            range@201         1
    x[1,2]            e2                -1
    x[1,2]            cap-max           1
    x[1,2]            @_7               1
    e1                __OBJ___          2
    e1                range@201         1
    e1                bounds            1
    e1                cap-max           2
    flow(a->b)        __OBJ___          -1
    flow(a->b)        e2                1
    café             __OBJ___          1
    café             bounds            1
    @_2nd             __OBJ___          2
    @_2nd             cap-max           -1
    unit@20cost       __OBJ___          -0.5
    unit@20cost       bounds            -1
    inf               __OBJ___          -1
    inf               @_7               1
    end               __OBJ___          1
    free              __OBJ___          0
    idle              __OBJ___          0
RHS
    RHS00001          __OBJ___          -10
    RHS00001          range@201         8
    RHS00001          e2                -7
    RHS00001          bounds            5
    RHS00001          cap-max           30
    RHS00001          @_7               1
RANGES
    RNG00001          range@201         6
BOUNDS
 UP BND00001          x[1,2]            4
 FR BND00001          flow(a->b)      
 UP BND00001          café             -1
 LO BND00001          café             -5
 UP BND00001          @_2nd             -2
 MI BND00001          @_2nd           
 LO BND00001          unit@20cost       -4
 UP BND00001          inf               3
 MI BND00001          inf             
 FX BND00001          end               2
 UP BND00001          free              7
 LO BND00001          free              1
ENDATA
