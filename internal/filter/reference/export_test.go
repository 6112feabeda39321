package reference

// Unchecked is New without the comparison, for tests that measure a method's own errors.
var Unchecked = newMethod
