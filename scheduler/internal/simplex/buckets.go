package simplex

// buckets files the numbers 0..n−1 under a count each, in doubly linked lists that end at −1.
type buckets struct {
	first             []int32 // by count
	next, prev, count []int32 // by item; count is −1 for an item that is not filed
}

func newBuckets(n int) buckets {
	return buckets{make([]int32, n+1), make([]int32, n), make([]int32, n), make([]int32, n)}
}

func (b *buckets) reset() {
	for i := range b.first {
		b.first[i] = -1
	}
	for i := range b.count {
		b.count[i] = -1
	}
}

func (b *buckets) has(item int32) bool { return b.count[item] >= 0 }

func (b *buckets) set(item int32, count int) {
	if b.count[item] == int32(count) {
		return
	}
	b.remove(item)
	head := b.first[count]
	b.first[count], b.next[item], b.prev[item], b.count[item] = item, head, -1, int32(count)
	if head >= 0 {
		b.prev[head] = item
	}
}

func (b *buckets) remove(item int32) {
	if !b.has(item) {
		return
	}
	next, prev := b.next[item], b.prev[item]
	if prev >= 0 {
		b.next[prev] = next
	} else {
		b.first[b.count[item]] = next
	}
	if next >= 0 {
		b.prev[next] = prev
	}
	b.count[item] = -1
}
