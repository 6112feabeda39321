package stata

// ValueLabels returns the text of each labelled code of a variable. The labels follow
// the data and change no number, so a set that is damaged counts as absent.
func (f *File) ValueLabels(v *Variable) map[int32][]byte {
	if v.labelSet == "" {
		return nil
	}
	if f.labelSets == nil {
		f.findLabelSets()
	}
	offset, found := f.labelSets[v.labelSet]
	if !found {
		return nil
	}
	c := &cursor{file: f, offset: offset}
	count, length := int64(c.integer(4)), int64(c.integer(4))
	starts, codes, texts := c.bytes(4*count), c.bytes(4*count), c.bytes(length)
	labels := map[int32][]byte{}
	for i := 0; c.err == nil && i < len(starts); i += 4 {
		const longest = 512 // keeps labels that share one endless text from filling memory
		if start := f.integer(starts[i : i+4]); start < uint64(len(texts)) {
			labels[int32(f.order.Uint32(codes[i:]))] = beforeZero(texts[start:min(start+longest, uint64(len(texts)))])
		}
	}
	return labels
}

func (f *File) findLabelSets() {
	f.labelSets = map[string]int64{}
	c := &cursor{file: f}
	c.seek(f.labelStart)
	tag := func(text string) {
		if f.release >= 117 {
			c.expect(text)
		}
	}
	for tag("<value_labels>"); c.err == nil; tag("</lbl>") {
		tag("<lbl>")
		length, name := int64(c.integer(4)), beforeZero(c.bytes(f.nameBytes()))
		c.skip(3) // padding
		start := c.offset
		if c.skip(length); c.err == nil {
			f.labelSets[string(name)] = start
		}
	}
}
