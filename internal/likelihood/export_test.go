package likelihood

// SeasonalModel is for the benchmarks.
var SeasonalModel = seasonalModel
