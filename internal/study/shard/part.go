package shard

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
)

// MaxShards is the largest N of a part.
const MaxShards = 100_000

// Part is shard K of N. It has the replicates K, K+N, K+2N, …
type Part struct {
	K int `json:"k"`
	N int `json:"n"`
}

// Whole is the part that has every replicate.
var Whole = Part{1, 1}

// ParsePart reads K/N.
func ParsePart(text string) (Part, error) {
	before, after, _ := strings.Cut(text, "/")
	k, errK := strconv.Atoi(before)
	n, errN := strconv.Atoi(after)
	if p := (Part{k, n}); errK == nil && errN == nil && p.valid() {
		return p, nil
	}
	return Part{}, &mistake.Error{Cause: fmt.Sprintf("there is no shard %q", text),
		Hint: fmt.Sprintf("write K/N, as in 2/8, with K from 1 to N and N at most %d", MaxShards)}
}

func (p Part) valid() bool { return 1 <= p.K && p.K <= p.N && p.N <= MaxShards }

func (p Part) String() string { return fmt.Sprintf("%d/%d", p.K, p.N) }

// Replicates returns the part's share of the replicates 1 … total.
func (p Part) Replicates(total int) (share []int) {
	for r := p.K; r <= total; r += p.N {
		share = append(share, r)
	}
	return share
}
