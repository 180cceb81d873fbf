package server

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"slices"
	"time"
)

// certificateLifetime is the longest that macOS accepts, with a margin.
const certificateLifetime = 800 * 24 * time.Hour

// certificate returns the given certificate, else the stored one if it still
// fits, else a new one. Keeping it keeps the thumbprint that clients have pinned.
func (s *Server) certificate(given *tls.Certificate, hosts []string) (*tls.Certificate, error) {
	if given != nil || len(hosts) == 0 {
		return given, nil
	}
	hosts = slices.DeleteFunc(hosts, func(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() })
	if s.db != nil {
		stored, err := tls.X509KeyPair(s.db.Certificate(), s.db.Certificate())
		misses := func(host string) bool { return stored.Leaf.VerifyHostname(host) != nil }
		if err == nil && !slices.ContainsFunc(hosts, misses) && time.Now().Before(stored.Leaf.NotAfter) {
			return &stored, nil
		}
	}
	encoded, err := selfSigned(hosts)
	if err == nil && s.db != nil {
		err = s.db.SaveCertificate(encoded)
	}
	if err != nil {
		return nil, err
	}
	certificate, err := tls.X509KeyPair(encoded, encoded)
	return &certificate, err
}

// selfSigned returns a new certificate and its key as PEM.
func selfSigned(hosts []string) ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "vauthz"},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    time.Now().Add(certificateLifetime),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		DNSNames:    []string{"localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	}
	if name, err := os.Hostname(); err == nil {
		template.DNSNames = append(template.DNSNames, name)
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...), nil
}
