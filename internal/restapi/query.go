package restapi

import (
	"maps"
	"net/url"
	"slices"
	"strconv"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// parameters reads a query. It keeps the first error.
type parameters struct {
	rest url.Values
	err  error
}

func (c *call) parameters() *parameters { return &parameters{rest: maps.Clone(c.query)} }

func (p *parameters) fail(format string, args ...any) {
	if p.err == nil {
		p.err = vapi.InvalidArgument(format, args...)
	}
}

// set takes a parameter that may be repeated. An empty value is none.
func (p *parameters) set(name string) []string {
	values := slices.DeleteFunc(slices.Clone(p.rest[name]), func(value string) bool { return value == "" })
	delete(p.rest, name)
	return values
}

func (p *parameters) requireSingle(name string) {
	if len(p.rest[name]) > 1 {
		p.fail("%s can be given only once.", name)
	}
}

func (p *parameters) text(name string) string {
	p.requireSingle(name)
	return append(p.set(name), "")[0]
}

func (p *parameters) flag(name string) *bool {
	text := p.text(name)
	if text == "" {
		return nil
	}
	value, err := strconv.ParseBool(text)
	if err != nil {
		p.fail("%s must be true or false.", name)
	}
	return &value
}

func (p *parameters) number(name string, least int) *int {
	text := p.text(name)
	if text == "" {
		return nil
	}
	value, err := strconv.Atoi(text)
	if err != nil || value < least {
		p.fail("%s must be a whole number, at least %d.", name, least)
	}
	return &value
}

// finish refuses what was not taken: ignoring a misspelt filter would answer another question.
func (p *parameters) finish() error {
	for _, name := range slices.Sorted(maps.Keys(p.rest)) {
		p.fail("There is no parameter %.80q.", name)
	}
	return p.err
}

// A choice is the values that a filter admits. An empty one admits all.
type choice[T comparable] map[T]bool

func oneOf[T comparable](values []T) choice[T] {
	c := make(choice[T], len(values))
	for _, value := range values {
		c[value] = true
	}
	return c
}

func (c choice[T]) admits(value T) bool { return len(c) == 0 || c[value] }

func agrees(wanted *bool, value bool) bool { return wanted == nil || *wanted == value }

func orZero[T any](value *T) (zero T) {
	if value == nil {
		return zero
	}
	return *value
}
