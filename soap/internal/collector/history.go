package collector

import (
	"slices"
	"strconv"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file lets a client go back to an earlier version, as it must after a lost reply.

// A version numbers the replies of a collector, from 1.
type version int

// beginning is the empty version, at which the client knows nothing.
const beginning version = 0

// truncatedMark ends the version of a truncated reply.
const truncatedMark = "_1"

func (v version) text(truncated bool) string {
	if truncated {
		return strconv.Itoa(int(v)) + truncatedMark
	}
	return strconv.Itoa(int(v))
}

// parse accepts any version that the filters can go back to, but a truncated one only while it is the newest.
func (pc *Collector) parse(text string) (version, error) {
	if text == "" {
		return beginning, nil
	}
	digits, truncated := strings.CutSuffix(text, truncatedMark)
	number, _ := strconv.Atoi(digits) // what is no number does not come out as text
	v := version(number)
	if v.text(truncated) != text || v <= beginning || v < pc.oldest || v > pc.newest || truncated && v != pc.newest {
		return 0, wire.Faultf(new(types.InvalidCollectorVersion), "The collector is not at version '%s', and cannot go back to it.", text)
	}
	return v, nil
}

// maxRevisions bounds a filter's history, apart from that of the newest reply.
const maxRevisions = 256

// A revision is what a filter had reported of an object before a version. It is zero if nothing.
type revision struct {
	version version
	id      string
	before  report
}

// revise takes r as reported in version next. The zero report drops the object.
func (f *Filter) revise(next version, id string, r report) {
	before := f.reported[id]
	if before.kind == r.kind && slices.Equal(before.digests, r.digests) {
		return
	}
	if next > beginning+1 { // nobody can ask for less than the first
		f.history = append(f.history, revision{next, id, before})
	}
	if f.reported[id] = r; r.digests == nil {
		delete(f.reported, id)
	}
}

// rewind makes the reports what they were at v. That too is a revision, so later versions stay valid.
func (f *Filter) rewind(v, next version) {
	then := map[string]report{}
	if v == beginning {
		for id := range f.reported {
			then[id] = report{}
		}
	} else {
		for _, r := range slices.Backward(f.history) {
			if r.version <= v {
				break
			}
			then[r.id] = r.before
		}
	}
	for id, r := range then {
		f.revise(next, id, r)
	}
}

// trimHistory forgets the oldest revisions, or all if keep refuses their memory.
// It returns the oldest version that the filter can then go back to, if that has changed.
func (f *Filter) trimHistory(newest version, keep func(id string, size int) error) (oldest version) {
	cut := 0
	for len(f.history)-cut > maxRevisions && f.history[cut].version < newest {
		oldest, cut = f.history[cut].version, cut+1
	}
	if cut > 0 {
		f.history = slices.Clone(f.history[cut:])
	}
	f.historySize = cap(f.history) * memoryPerRevision
	for _, r := range f.history {
		f.historySize += len(r.before.digests) * memoryPerDigest
	}
	if len(f.history) > 0 && keep(f.Ref.Value, f.Size()) != nil {
		oldest = f.history[len(f.history)-1].version
		f.history, f.historySize = nil, 0
	}
	return oldest
}
