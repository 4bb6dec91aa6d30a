\ File written by HiGHS .lp file handler
max
 obj: +3 c0 +2 c1 -1 c2 +1 c3 +2 c4 -0.5 c5 -1 c6 +1 c7  +10
st
 r0lo: +1 c0 +1 c1 >= +2
 r0up: +1 c0 +1 c1 <= +8
 r1: -1 c0 +1 c2 >= -7
 r2: +1 c1 +1 c3 -1 c5 = +5
 r3: +1 c0 +2 c1 -1 c4 <= +30
 r4: +1 c0 +1 c6 >= +1
bounds
 c0 <= 4
 c2 free
 -5 <= c3 <= -1
 -inf <= c4 <= -2
 -4 <= c5
 -inf <= c6 <= 3
 c7 = 2
 1 <= c8 <= 7
end
