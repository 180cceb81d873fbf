// Package connect connects to a running vSphere endpoint the way govc does.
package connect

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/soap"
)

// DefaultTimeout is how long a call may take.
const DefaultTimeout = 2 * time.Minute

// Endpoint is where to connect, and as whom.
type Endpoint struct {
	URL *url.URL // with credentials
	// Insecure turns off the check of the certificate.
	Insecure bool
	Timeout  time.Duration
	// Changes says that calls may have effects, so that one whose reply is lost is not repeated.
	Changes bool
}

// FromEnv completes an address, or else GOVC_URL, with govc's variables. Credentials in
// the address come before those variables, and those in GOVC_URL after them.
func FromEnv(address string) (Endpoint, error) {
	u, err := soap.ParseURL(cmp.Or(address, os.Getenv("GOVC_URL")))
	if err != nil || u == nil || u.Host == "" {
		return Endpoint{}, errors.New("the URL is malformed") // the parser's error would show the password
	}
	password, _ := u.User.Password()
	login := [...]string{u.User.Username(), password}
	for i, variable := range []string{"GOVC_USERNAME", "GOVC_PASSWORD"} {
		if value := os.Getenv(variable); value != "" && (address == "" || login[i] == "") {
			if login[i], err = secret(value); err != nil {
				return Endpoint{}, fmt.Errorf("%s names a file that cannot be read", variable)
			}
		}
	}
	if login[0] == "" {
		return Endpoint{}, errors.New("no user to log in as: put one in the URL or in GOVC_USERNAME")
	}
	u.User = url.UserPassword(login[0], login[1])
	insecure, _ := strconv.ParseBool(strings.ToLower(os.Getenv("GOVC_INSECURE")))
	return Endpoint{URL: u, Insecure: insecure, Timeout: DefaultTimeout}, nil
}

// secret returns the text in the file that value names, if there is one. A program of that name is no such file.
func secret(value string) (string, error) {
	data, err := os.ReadFile(value)
	if errors.Is(err, os.ErrPermission) {
		return "", err
	}
	if err == nil && bytes.IndexByte(data, 0) < 0 {
		value = strings.TrimSpace(string(data))
	}
	return value, nil
}

// configure applies the rest of govc's variables.
func (e Endpoint) configure(client *soap.Client) (err error) {
	client.Namespace = "urn:" + cmp.Or(os.Getenv("GOVC_VIM_NAMESPACE"), vim25.Namespace)
	client.Version = cmp.Or(strings.TrimSuffix(os.Getenv("GOVC_VIM_VERSION"), "-"), vim25.Version)
	client.UseJSON(os.Getenv("GOVC_VI_JSON") != "")
	for variable, apply := range map[string]func(string) error{
		"GOVC_TLS_CA_CERTS":    client.SetRootCAs,
		"GOVC_TLS_KNOWN_HOSTS": client.LoadThumbprints,
		"GOVC_TLS_HANDSHAKE_TIMEOUT": func(text string) (err error) {
			client.DefaultTransport().TLSHandshakeTimeout, err = time.ParseDuration(text)
			return err
		},
		"GOVC_CERTIFICATE": func(path string) error {
			certificate, err := tls.LoadX509KeyPair(path, os.Getenv("GOVC_PRIVATE_KEY"))
			client.SetCertificate(certificate)
			return err
		},
	} {
		if value := os.Getenv(variable); value != "" {
			if err := apply(value); err != nil {
				return fmt.Errorf("%s: %w", variable, err)
			}
		}
	}
	e.makePatient(client)
	return nil
}
