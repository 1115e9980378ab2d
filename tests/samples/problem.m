% Three users who cache unequal amounts
q = 3;
P{1} = [1 0 0 0; 0 1 2 0];
P{2} = [0 0 1 0];
P{3} = [0 0 0 1
        1 1 0 0];
D = {[0 0 1 1], [-1 1 0 0], [0, 1, 0, 0]};
