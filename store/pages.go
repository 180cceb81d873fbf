package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// The layout of a bbolt file, version 2. Numbers are in the machine's byte order.
const (
	pageHeaderSize   = 16 // id u64, kind u16, count u16, overflow pages u32
	elementSize      = 16 // branch: offset u32, key size u32, child u64; leaf: flags, offset, key size, value size, all u32
	bucketHeaderSize = 16 // root page u64, or 0 if the page follows inline; sequence u64

	branchPage   = 0x01
	leafPage     = 0x02
	freelistPage = 0x10
	bucketFlag   = 0x01

	metaPages     = 2
	metaRootAt    = pageHeaderSize + 16
	metaFreeAt    = pageHeaderSize + 32
	metaEndAt     = pageHeaderSize + 40
	metaCommitAt  = pageHeaderSize + 48
	metaSize      = pageHeaderSize + 64
	noFreelist    = math.MaxUint64
	longFreelist  = math.MaxUint16 // as a count: the real one comes first in the list
	maxPageLevels = 64
)

var native = binary.NativeEndian

// A pageChecker reads a bbolt file without trusting it. bbolt does trust it,
// even in Tx.Check: a page that points to itself eats all memory, and a wrong
// freelist has the next commit overwrite live records.
type pageChecker struct {
	file     io.ReaderAt
	pageSize uint64
	claimed  []bool // by page id
}

// checkPages verifies that, as of the given commit, each page is either free or
// in exactly one place of one tree, within bounds and with its keys in order.
func checkPages(file io.ReaderAt, fileSize int64, pageSize, commit int) error {
	meta := make([]byte, metaSize)
	for i := range metaPages { // commits take turns on them, except in a fresh copy
		if _, err := file.ReadAt(meta, int64((commit+i)%metaPages)*int64(pageSize)); err != nil {
			return err
		}
		if native.Uint64(meta[metaCommitAt:]) == uint64(commit) {
			break
		}
	}
	end := native.Uint64(meta[metaEndAt:])
	if pageSize < metaSize || end < metaPages || end > uint64(fileSize)/uint64(pageSize) {
		return fmt.Errorf("it is cut short: %d bytes cannot hold its %d pages", fileSize, end)
	}
	c := pageChecker{file, uint64(pageSize), make([]bool, end)}
	if err := c.claim(0, metaPages); err != nil {
		return err
	}
	if err := c.checkTree(native.Uint64(meta[metaRootAt:]), nil, nil, 0); err != nil {
		return err
	}
	freelist := native.Uint64(meta[metaFreeAt:])
	if freelist == noFreelist { // bbolt then takes all other pages to be free
		return nil
	}
	if err := c.checkFreelist(freelist); err != nil {
		return err
	}
	if lost := slices.Index(c.claimed, false); lost >= 0 {
		return fmt.Errorf("page %d is lost", lost)
	}
	return nil
}

func (c *pageChecker) claim(first, count uint64) error {
	if end := uint64(len(c.claimed)); first >= end || count > end-first {
		return fmt.Errorf("page %d reaches beyond the end", first)
	}
	for id := first; id < first+count; id++ {
		if c.claimed[id] {
			return fmt.Errorf("page %d is used twice", id)
		}
		c.claimed[id] = true
	}
	return nil
}

// read claims a page with its overflow, and returns their bytes.
func (c *pageChecker) read(id uint64) ([]byte, error) {
	if err := c.claim(id, 1); err != nil {
		return nil, err
	}
	page := make([]byte, c.pageSize)
	if _, err := c.file.ReadAt(page, int64(id*c.pageSize)); err != nil {
		return nil, err
	}
	if native.Uint64(page) != id {
		return nil, fmt.Errorf("page %d is overwritten", id)
	}
	overflow := uint64(native.Uint32(page[12:]))
	if overflow == 0 {
		return page, nil
	}
	if err := c.claim(id+1, overflow); err != nil {
		return nil, err
	}
	page = append(page, make([]byte, overflow*c.pageSize)...)
	_, err := c.file.ReadAt(page[c.pageSize:], int64((id+1)*c.pageSize))
	return page, err
}

func kindAndCount(page []byte) (kind uint16, count uint64) {
	return native.Uint16(page[8:]), uint64(native.Uint16(page[10:]))
}

func (c *pageChecker) checkFreelist(id uint64) error {
	page, err := c.read(id)
	if err != nil {
		return err
	}
	kind, count := kindAndCount(page)
	ids := page[pageHeaderSize:]
	if count == longFreelist {
		count, ids = native.Uint64(ids), ids[8:]
	}
	if kind != freelistPage || count > uint64(len(ids)/8) {
		return errors.New("the list of free pages is malformed")
	}
	for free := range slices.Chunk(ids[:count*8], 8) {
		if err := c.claim(native.Uint64(free), 1); err != nil {
			return err
		}
	}
	return nil
}

// checkTree checks a page and all below it. Unless they are nil, its keys must
// start with first, by which its parent knows it, and stay under limit.
func (c *pageChecker) checkTree(id uint64, first, limit []byte, level int) error {
	page, err := c.read(id)
	if err != nil {
		return err
	}
	elements, ok := parseElements(page)
	if !ok || level > maxPageLevels || !spans(elements, first, limit) {
		return fmt.Errorf("page %d is malformed", id)
	}
	return c.checkChildren(elements, limit, level+1)
}

func (c *pageChecker) checkChildren(elements []element, limit []byte, level int) (err error) {
	for i, e := range elements {
		switch {
		case e.isBranch && i+1 < len(elements):
			err = c.checkTree(e.child, e.key, elements[i+1].key, level)
		case e.isBranch:
			err = c.checkTree(e.child, e.key, limit, level)
		case e.isBucket:
			err = c.checkBucket(e.value, level)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *pageChecker) checkBucket(value []byte, level int) error {
	if len(value) >= bucketHeaderSize {
		if root := native.Uint64(value); root != 0 {
			return c.checkTree(root, nil, nil, level)
		}
		inline, ok := parseElements(value[bucketHeaderSize:])
		if ok && !slices.ContainsFunc(inline, func(e element) bool { return e.isBranch || e.isBucket }) {
			return nil
		}
	}
	return errors.New("a bucket is malformed")
}

// An element is a record, a bucket or a branch to another page.
type element struct {
	key, value         []byte
	child              uint64
	isBranch, isBucket bool
}

// parseElements fails unless the elements lie within the page, in key order.
func parseElements(page []byte) (elements []element, ok bool) {
	if len(page) < pageHeaderSize {
		return nil, false
	}
	kind, count := kindAndCount(page)
	if kind != leafPage && (kind != branchPage || count == 0) || pageHeaderSize+count*elementSize > uint64(len(page)) {
		return nil, false
	}
	elements = make([]element, count)
	var previous []byte
	for i := range elements {
		e, rest := &elements[i], page[pageHeaderSize+i*elementSize:]
		field := func(n int) uint64 { return uint64(native.Uint32(rest[4*n:])) }
		var offset, keySize, valueSize uint64
		if e.isBranch = kind == branchPage; e.isBranch {
			offset, keySize, e.child = field(0), field(1), native.Uint64(rest[8:])
		} else {
			e.isBucket, offset, keySize, valueSize = field(0)&bucketFlag != 0, field(1), field(2), field(3)
		}
		if offset+keySize+valueSize > uint64(len(rest)) {
			return nil, false
		}
		e.key, e.value = rest[offset:][:keySize], rest[offset+keySize:][:valueSize]
		if bytes.Compare(previous, e.key) >= 0 {
			return nil, false
		}
		previous = e.key
	}
	return elements, true
}

func spans(elements []element, first, limit []byte) bool {
	if len(elements) == 0 {
		return first == nil
	}
	return (first == nil || bytes.Equal(elements[0].key, first)) &&
		(limit == nil || bytes.Compare(elements[len(elements)-1].key, limit) < 0)
}
