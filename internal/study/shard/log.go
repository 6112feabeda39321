package shard

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
)

// A log is a header and then a line for each replicate. Every line begins with
// the CRC-32 of the rest, so one that a kill or a full disk tore is seen as such:
//
//	1c291ca3 {"format_version":1,"shard":{"k":2,"n":8},"settings":[…]}
//	5d0a33f1 2 ok 0.25 1.5 NaN
//	9e83486d 10 not_converged
const logPrefix, logSuffix = "shard-", ".log"

// OK is the status of a replicate that has values.
const OK = "ok"

// Record is one finished replicate.
type Record struct {
	Replicate int    // from 1
	Status    string // OK, or one word for why it failed
	Values    []float64
}

type header struct {
	FormatVersion int       `json:"format_version"`
	Shard         Part      `json:"shard"`
	Settings      []Setting `json:"settings"`
	Processor     string    `json:"processor,omitempty"`
}

// Log receives the replicates of one run, from one goroutine at a time.
type Log struct{ file *os.File }

// NewLog starts a log under a name that no other run has.
func (f *Folder) NewLog(part Part) (*Log, error) {
	text, err := json.Marshal(header{FormatVersion, part, f.Settings, runtime.GOARCH})
	if err != nil {
		return nil, err
	}
	for run := 1; ; run++ {
		name := fmt.Sprintf("%s%d-of-%d.%d%s", logPrefix, part.K, part.N, run, logSuffix)
		file, err := os.OpenFile(filepath.Join(f.Dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		if _, err := file.Write(seal(text)); err != nil {
			return nil, errors.Join(err, file.Close())
		}
		return &Log{file}, nil
	}
}

// Add writes a replicate. From then on it survives the end of the process.
func (l *Log) Add(r Record) error {
	text := fmt.Appendf(nil, "%d %s", r.Replicate, r.Status)
	for _, x := range r.Values {
		text = strconv.AppendFloat(append(text, ' '), x, 'g', -1, 64)
	}
	_, err := l.file.Write(seal(text))
	return err
}

// Close ends the log.
func (l *Log) Close() error { return errors.Join(l.file.Sync(), l.file.Close()) }

func seal(text []byte) []byte { return fmt.Appendf(nil, "%08x %s\n", crc32.ChecksumIEEE(text), text) }

func unseal(line []byte) (text []byte, whole bool) {
	sum, text, _ := bytes.Cut(bytes.TrimRight(line, "\r\n"), []byte(" "))
	return text, len(text) > 0 && string(sum) == fmt.Sprintf("%08x", crc32.ChecksumIEEE(text))
}

func (m *Manifest) parseRecord(text []byte) (r Record, valid bool) {
	fields := strings.Fields(string(text))
	if len(fields) < 2 {
		return r, false
	}
	var err error
	r.Status = fields[1]
	if r.Replicate, err = strconv.Atoi(fields[0]); err != nil || r.Replicate < 1 || r.Replicate > m.Replicates {
		return r, false
	}
	r.Values = make([]float64, len(fields)-2)
	for i := range r.Values {
		if r.Values[i], err = strconv.ParseFloat(fields[2+i], 64); err != nil {
			return r, false
		}
	}
	return r, r.Status != OK || len(r.Values) == m.Width
}
