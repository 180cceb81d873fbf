package vapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"unicode/utf8"
)

// MaxBodyBytes is the size of the largest request, in any protocol.
const MaxBodyBytes = 8 << 20

// ReadBody decodes a request's JSON. An empty body leaves into as it is.
func ReadBody[T any](w http.ResponseWriter, r *http.Request, into *T) error {
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, MaxBodyBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return InvalidArgument("The request is larger than %d MiB.", MaxBodyBytes>>20)
	} else if err != nil {
		return Refuse(http.StatusServiceUnavailable, "service_unavailable", "The request could not be read: %v", err)
	}
	return Decode(data, into)
}

// maxValues bounds the memory of a decoded body, as the number of elements does that of an envelope.
const maxValues = 200_000

// Decode refuses a member that into lacks: a misspelt one would be a change that silently did not happen.
func Decode[T any](data []byte, into *T) error {
	switch {
	case len(bytes.TrimSpace(data)) == 0:
		return nil
	case !utf8.Valid(data):
		return InvalidArgument("The request is not UTF-8.")
	case bytes.Count(data, []byte(",")) > maxValues:
		return InvalidArgument("The request has more than %d values.", maxValues)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return InvalidArgument("The request has a JSON %.40s where %q takes something else.", mismatch.Value, cmp.Or(mismatch.Field, "the body"))
	} else if err != nil {
		return InvalidArgument("The request is not valid: %.200v", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return InvalidArgument("The request has more after its JSON value.")
	}
	return nil
}
