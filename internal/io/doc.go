// Package io reads and writes kfest's tables. It knows nothing of models.
//
// Every input takes one path: openTable recognises the format by its content,
// the table hands over the chosen columns in batches, and ReadPanel,
// ReadParameters or StreamNumbers give them meaning. Whatever could be read in
// two ways is refused with an *mistake.Error, or read with a warning.
package io
