-- Moves now name markets and tokens by number. Scores under no rules are redone, and their moves with them.
update scores set moves = '[]', rules = '';
