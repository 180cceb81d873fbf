package collector

import (
	"fmt"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// Bytes on the wire.
const (
	maxReplyBytes   = 64 << 20
	bytesPerElement = 64
	bytesPerFault   = 512
)

// Bytes of memory, with the spare room of the maps and slices that hold each thing.
const (
	pageMemory        = 16 << 20 // ends a reply that can be continued
	memoryPerMatch    = 32
	memoryPerKey      = 64 // in a map
	memoryPerRef      = 64
	memoryPerReader   = 128
	memoryPerReport   = 96
	memoryPerDigest   = 8
	memoryPerRevision = 64
	memoryPerObject   = 128     // in a reply, beside its footprint
	memoryPerLevel    = 4 << 10 // of a traversal, on the stack
)

// replySize estimates a PropertyCollector reply while it is made.
type replySize struct {
	bytes, values int
	memory        int
	scratch       []byte
}

func (r *replySize) isFull() bool { return r.bytes > maxReplyBytes }

func (r *replySize) fillsPage() bool { return r.isFull() || r.memory > pageMemory }

func (r *replySize) add(path string, value types.AnyType) {
	const unmeasured = 8 // most replies have few values, and measuring one costs as much as writing it
	r.bytes, r.values = r.bytes+len(path), r.values+1
	if text, ok := value.(string); ok {
		r.bytes += len(text)
	} else if r.values > unmeasured {
		r.encode(wire.Latest, value, func(part []byte) { r.bytes += len(part) })
	}
}

// encode passes a value's wire form to use, part by part.
func (r *replySize) encode(version wire.Version, value types.AnyType, use func([]byte)) {
	if r.scratch == nil {
		r.scratch = make([]byte, 0, 4<<10)
	}
	spill := wire.Spill(func(part []byte) []byte {
		use(part)
		return part[:0]
	})
	use(spill.Value(r.scratch, version, value))
}

// count adds the memory of a part of the reply.
func (q *Query) count(bytes int) error {
	q.reply.memory += bytes
	return q.lease.Count(bytes)
}

func replyTooLarge() error {
	return wire.SystemError(fmt.Sprintf("the reply would be larger than %d MiB; log in and use RetrievePropertiesEx, which pages", maxReplyBytes>>20))
}
