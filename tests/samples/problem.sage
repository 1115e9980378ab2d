# Three users who cache unequal amounts
F = GF(3)
P1 = matrix(F, [[1, 0, 0, 0], [0, 1, 2, 0]])
P2 = matrix(F, 1, 4, [0, 0, 1, 0])
P3 = matrix(GF(3), [[0, 0, 0, 1],
                    [1, 1, 0, 0]])
D1 = matrix(F, [[0, 0, 1, 1]])
D2 = matrix(F, [[-1, 1, 0, 0]])
D3 = vector(F, [0, 1, 0, 0])
