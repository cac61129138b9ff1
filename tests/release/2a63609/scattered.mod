# rotacon: the rows in their original order: 5 0 6 3 4 1 7 2
1.0 2.0
-1.0 -2.0
2.0 -1.5
-2.0 1.5
-1.5 -0.5
2.0 0.5
-0.5 1.0
0.5 -1.0
