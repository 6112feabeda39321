package analysis

import "math"

// Summary accumulates the moments of standardised errors.
type Summary struct {
	Count   int
	Largest float64 // in absolute value
	outside int
	powers  [4]float64 // Σz to Σz⁴
}

func (s *Summary) add(z float64) {
	s.Count++
	if math.Abs(z) > Z95 {
		s.outside++
	}
	s.Largest = max(s.Largest, math.Abs(z))
	power := 1.0
	for k := range s.powers {
		power *= z
		s.powers[k] += power
	}
}

// raw returns the mean of zᵏ.
func (s Summary) raw(k int) float64 { return s.powers[k-1] / float64(s.Count) }

func (s Summary) variance() float64 { return max(s.raw(2)-s.raw(1)*s.raw(1), 0) }

// Mean returns the errors' mean.
func (s Summary) Mean() float64 { return known(s.raw(1)) }

// SD returns their standard deviation.
func (s Summary) SD() float64 { return known(math.Sqrt(s.variance())) }

// Skewness is 0 for a normal distribution.
func (s Summary) Skewness() float64 {
	m := s.Mean()
	return known((s.raw(3) - 3*m*s.raw(2) + 2*m*m*m) / math.Pow(s.variance(), 1.5))
}

// Kurtosis is 3 for a normal distribution.
func (s Summary) Kurtosis() float64 {
	m := s.Mean()
	return known((s.raw(4) - 4*m*s.raw(3) + 6*m*m*s.raw(2) - 3*m*m*m*m) / (s.variance() * s.variance()))
}

// Outside returns the share that lies outside the 95% prediction interval.
func (s Summary) Outside() float64 { return float64(s.outside) / float64(s.Count) }
