package roleapi

import (
	"fmt"

	"github.com/vauthz/vauthz/lab"
)

// At says where in a lab an error lies. An entry made in code has no position.
func At(position lab.Position, err error) error {
	if position.String() == "" {
		return err
	}
	return fmt.Errorf("%s: %w", position, err)
}
