package schedule

// Never is the next use of a value that nothing reads again.
const Never = int32(1<<31 - 1)

// NextUses returns, for each operand of each instruction, the next instruction
// after it that reads the same value, and for each value the first.
func (s *Schedule) NextUses() (after [][3]int32, first []int32) {
	after, first = make([][3]int32, len(s.Body)), make([]int32, len(s.Homes))
	for i := range first {
		first[i] = Never
	}
	for i := len(s.Body) - 1; i >= 0; i-- {
		args := s.Body[i].Operands()
		for k, value := range args {
			after[i][k] = first[value]
		}
		for _, value := range args {
			first[value] = int32(i)
		}
	}
	return after, first
}

// Pool hands out small numbers and takes them back.
type Pool struct {
	Size int32 // the most that were out at once
	free []int32
}

// Take returns a number that is not in use.
func (p *Pool) Take() int32 {
	if n := len(p.free); n > 0 {
		number := p.free[n-1]
		p.free = p.free[:n-1]
		return number
	}
	p.Size++
	return p.Size - 1
}

// Release takes a number back.
func (p *Pool) Release(number int32) { p.free = append(p.free, number) }
