// Package io reads and writes kfest's tables. It knows nothing of models.
//
// Every input takes one path: openTable recognises the format by its content,
// that format's package hands over the chosen columns in batches, and ReadPanel,
// ReadParameters or StreamNumbers give them meaning. Whatever could be read in
// two ways is refused with a *mistake.Error, or read with a warning.
package io
