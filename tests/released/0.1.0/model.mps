NAME          MODEL
OBJSENSE
    MAX
ROWS
 N  obj
 L  metal
 L  wood
 L  glass
COLUMNS
    doors     obj       3
    doors     metal     1
    doors     glass     3
    windows   obj       5
    windows   wood      2
    windows   glass     2
RHS
    RHS       obj       -1
    RHS       metal     4
    RHS       wood      12
    RHS       glass     18
ENDATA
