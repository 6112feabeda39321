package filter

// Each engine by itself, whatever NewSquareRoot would choose.
var NewCompiled, NewLooped = newCompiled, newLooped
