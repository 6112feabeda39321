package shard

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
)

// Contents are the replicates that a folder's logs hold.
type Contents struct {
	// Records has a place for every replicate. One that is missing has the number 0.
	Records []Record
	// Processors are the kinds that the plan and the logs came from, as far as they say.
	Processors []string
	dir        string
	shards     int // the largest N among the logs
}

// Read collects the whole records of all logs. It refuses a log of another study.
func (f *Folder) Read() (*Contents, error) {
	entries, err := os.ReadDir(f.Dir)
	if err != nil {
		return nil, err
	}
	c := &Contents{Records: make([]Record, f.Replicates), dir: f.Dir}
	c.noteProcessor(f.Processor)
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, logPrefix) && strings.HasSuffix(name, logSuffix) {
			if err := f.readLog(filepath.Join(f.Dir, name), c); err != nil {
				return nil, err
			}
		}
	}
	return c, nil
}

func (f *Folder) readLog(path string, into *Contents) error {
	log, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	first, rest, _ := bytes.Cut(log, []byte("\n"))
	text, whole := unseal(first)
	if !whole {
		return nil // nothing vouches for its replicates, so they count as missing
	}
	var h header
	if err := json.Unmarshal(text, &h); h.FormatVersion > FormatVersion {
		return tooNew(path, h.FormatVersion)
	} else if err != nil || !h.Shard.valid() {
		return nil
	}
	if cause := difference(h.Settings, f.Settings); cause != "" {
		return &mistake.Error{File: path, Cause: "this shard belongs to a study " + cause, Hint: "keep each study's shards in a folder of their own"}
	}
	into.shards = max(into.shards, h.Shard.N)
	into.noteProcessor(h.Processor)
	for line := range bytes.Lines(rest) {
		if text, whole := unseal(line); whole {
			if r, valid := f.parseRecord(text); valid {
				into.Records[r.Replicate-1] = r
			}
		}
	}
	return nil
}

func (c *Contents) noteProcessor(kind string) {
	if at, found := slices.BinarySearch(c.Processors, kind); !found && kind != "" {
		c.Processors = slices.Insert(c.Processors, at, kind)
	}
}

// Missing returns the replicates of a part that are still to do.
func (c *Contents) Missing(part Part) []int {
	return slices.DeleteFunc(part.Replicates(len(c.Records)), func(r int) bool { return c.Records[r-1].Replicate != 0 })
}

// Unfinished returns each K for which shard K of n has replicates still to do.
func (c *Contents) Unfinished(n int) (shards []int) {
	for k := 1; k <= n; k++ {
		if len(c.Missing(Part{k, n})) > 0 {
			shards = append(shards, k)
		}
	}
	return shards
}

// Complete returns an error that names the missing shards, if there are any.
func (c *Contents) Complete() error {
	missing := len(c.Missing(Whole))
	if missing == 0 {
		return nil
	}
	cause := fmt.Sprintf("%d of %d replicates are missing", missing, len(c.Records))
	if c.shards <= 1 {
		return &mistake.Error{File: c.dir, Cause: cause, Hint: "run the study's command again; it skips what is finished"}
	}
	var names []string
	for _, k := range c.Unfinished(c.shards) {
		names = append(names, Part{k, c.shards}.String())
	}
	return &mistake.Error{File: c.dir, Cause: cause + "; unfinished shards: " + strings.Join(names, ", "),
		Hint: "wait for them, or run the study's command with --shard " + names[0] + " and so on; it skips what is finished"}
}
