package wire

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"reflect"

	"github.com/vmware/govmomi/vim25/xml"
)

// errIrregular says that a Go type is more than a list of elements: it has attributes, paths or
// an UnmarshalXML, as a simulator's own services may. Such a request is left to govmomi's decoder.
var errIrregular = errors.New("the type has no layout")

// decodeIrregular has govmomi read the nth element, which the scanner has found to be within every limit.
func (d *decoder) decodeIrregular(nth int, target reflect.Value) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // govmomi's way to say so
			err = fmt.Errorf("an xsi:type does not fit its element: %v", cause)
		}
	}()
	var unknown error
	tokens := xml.NewTokenDecoder(aliasedTokens{rawTokens{xml.NewDecoder(bytes.NewReader(d.src))}})
	tokens.TypeFunc = func(name string) (reflect.Type, bool) {
		t, err := d.typeNamed(name)
		unknown = cmp.Or(unknown, err)
		return t, t != nil
	}
	for {
		token, err := tokens.Token()
		if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok {
			if nth--; nth == 0 {
				err := tokens.DecodeElement(target.Interface(), &start)
				return cmp.Or(err, unknown)
			}
		}
	}
}

type rawTokens struct{ source *xml.Decoder }

func (r rawTokens) Token() (xml.Token, error) { return r.source.RawToken() }

// aliasedTokens reads ThisAlias as _this, as the scanner does.
type aliasedTokens struct{ source xml.TokenReader }

func (a aliasedTokens) Token() (xml.Token, error) {
	token, err := a.source.Token()
	switch tag := token.(type) {
	case xml.StartElement:
		if tag.Name.Local == ThisAlias {
			tag.Name.Local = "_this"
			return tag, err
		}
	case xml.EndElement:
		if tag.Name.Local == ThisAlias {
			tag.Name.Local = "_this"
			return tag, err
		}
	}
	return token, err
}
