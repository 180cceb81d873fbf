package authz

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
)

const passwordRounds = 100_000

// Password is a salted PBKDF2-SHA256 hash. The zero value matches nothing.
type Password struct {
	Rounds int
	Salt   [16]byte
	Hash   [sha256.Size]byte
}

// NewPassword hashes a secret, slowly enough to hinder guessing. Call it before
// a transaction, not inside one. An empty secret gives the zero Password.
func NewPassword(secret string) Password { return hashPassword(secret, passwordRounds) }

// NewFixturePassword is NewPassword without the delay. It is for secrets that
// also lie in clear text, such as those of lab files, which may hold thousands.
func NewFixturePassword(secret string) Password { return hashPassword(secret, 1) }

func hashPassword(secret string, rounds int) Password {
	if secret == "" {
		return Password{}
	}
	p := Password{Rounds: rounds}
	rand.Read(p.Salt[:])
	copy(p.Hash[:], p.derive(secret))
	return p
}

// Matches reports whether secret is the one that p was made from.
func (p Password) Matches(secret string) bool {
	return p.Rounds > 0 && subtle.ConstantTimeCompare(p.Hash[:], p.derive(secret)) == 1
}

func (p Password) derive(secret string) []byte {
	key, err := pbkdf2.Key(sha256.New, secret, p.Salt[:], p.Rounds, len(p.Hash))
	if err != nil {
		return nil // only in FIPS-only mode; nothing matches then
	}
	return key
}
