package wire

import (
	"math"
	"strconv"
	"strings"
)

// Version is a vSphere API version. A later one is greater.
type Version uint64

// Latest is later than every version.
const Latest Version = math.MaxUint64

// ParseVersion reads up to four dotted numbers, such as 6.7.1.
func ParseVersion(text string) (Version, bool) {
	const bitsPerPart = 16
	var v Version
	shift := 64
	for part := range strings.SplitSeq(text, ".") {
		n, err := strconv.ParseUint(part, 10, bitsPerPart)
		if shift -= bitsPerPart; err != nil || shift < 0 {
			return 0, false
		}
		v |= Version(n) << shift
	}
	return v, true
}

// ClientVersion returns the version in a SOAPAction header such as
// "urn:vim25/6.7.1". A client that names none gets everything.
func ClientVersion(soapAction string) Version {
	if text, ok := strings.CutPrefix(strings.Trim(soapAction, `"`), "urn:vim25/"); ok {
		if v, ok := ParseVersion(text); ok {
			return v
		}
	}
	return Latest
}
