\Written from user model (presolvestate=0x5c00e1)
\Names escaped using: @

\Problem name: noname                                                           
\FICO Xpress v9.9.1, Community, written 20:13:29, Dec 23, 2026

Maximize
__OBJ___: 10 + 3 x@5B1,2@5D + 2 e1 - flow(a@2D@3Eb) + café + 2 @_2nd - 0.5 unit@20cost
 - inf + @_end + 0 free + 0 idle

Subject To
@_range@201: x@5B1,2@5D + e1 <= 8 
          x@5B1,2@5D + e1 >= 2 
@_bounds: e1 + café - unit@20cost = 5 

Delayed rows
e2: - x@5B1,2@5D + flow(a@2D@3Eb) >= -7 
@_7: x@5B1,2@5D + inf >= 1 

Model cuts
cap@2Dmax: x@5B1,2@5D + 2 e1 - @_2nd <= 30 

Bounds
x@5B1,2@5D <= 4 
flow(a@2D@3Eb) free
-5 <= café <= -1 
-inf <= @_2nd <= -2 
unit@20cost >= -4 
-inf <= inf <= 3 
@_end = 2 
1 <= free <= 7 

End
