"""How units relate: their categories, Markov tables and the Factor Oracle."""
