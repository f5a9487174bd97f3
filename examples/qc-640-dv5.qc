# A (640,192) quasi-cyclic code with variable degree 5, check degrees 7 and 8, and no 4-cycles.
# Its shifts are random, except that columns 0 to 4 are made to hold 64 disjoint (5,5) absorbing sets.
# It has the parameters of Han and Ryan's code, whose matrix is not public, but it is another code.
10 7 64
 2 -1 62  2 -1 60 13 -1 14 30
-1 15 15  5  5 56 -1 55 55 -1
-1 -1 41 34 41 24 18 42 -1 15
30 30 16 16 -1 53 -1 57 25 -1
48 55 -1 55 63 -1  3  8 55 30
52 53 -1 -1 52 52  2 -1 57 25
48 17 48 -1 17 -1 13 46 -1 26
