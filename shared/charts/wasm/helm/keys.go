//go:build wasip1

package main

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"reflect"
	"text/template"
	"unsafe"

	"github.com/Masterminds/sprig/v3"
)

//go:wasmimport host isPrime
func isPrime(number unsafe.Pointer, size int32) bool

// keyFunctions are Sprig's functions that make RSA keys, with the test for primes left to the host's OpenSSL. In
// WebAssembly it takes seconds, and for an unlucky seed more than a render may take.
var keyFunctions = func() template.FuncMap {
	usual := sprig.TxtFuncMap()
	functions := template.FuncMap{
		"genPrivateKey": func(kind string) string {
			if kind == "" || kind == "rsa" {
				return rsaKey(4096)
			}
			return usual["genPrivateKey"].(func(string) string)(kind)
		},
	}
	// Their types are not exported, so they can only be wrapped by reflection.
	for _, name := range []string{"genCA", "genSelfSignedCert", "genSignedCert"} {
		withKey := reflect.ValueOf(usual[name+"WithKey"])
		functions[name] = reflect.MakeFunc(reflect.TypeOf(usual[name]), func(args []reflect.Value) []reflect.Value {
			return withKey.Call(append(args, reflect.ValueOf(rsaKey(2048))))
		}).Interface()
	}
	return functions
}()

func rsaKey(bits int) string {
	const exponent = 65537
	one := big.NewInt(1)
	for {
		p, q := prime(bits/2), prime(bits/2)
		totient := new(big.Int).Mul(new(big.Int).Sub(p, one), new(big.Int).Sub(q, one))
		d := new(big.Int).ModInverse(big.NewInt(exponent), totient)
		if d == nil {
			continue
		}
		key := &rsa.PrivateKey{PublicKey: rsa.PublicKey{N: new(big.Int).Mul(p, q), E: exponent}, D: d, Primes: []*big.Int{p, q}}
		key.Precompute()
		if err := key.Validate(); err != nil {
			panic(err)
		}
		return string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}))
	}
}

// prime draws afresh until it finds one. The top two bits are set, so that a product of two has the full length.
func prime(bits int) *big.Int {
	candidate := make([]byte, bits/8)
	for {
		rand.Read(candidate)
		candidate[0] |= 0b1100_0000
		candidate[len(candidate)-1] |= 1
		if isPrime(unsafe.Pointer(&candidate[0]), int32(len(candidate))) {
			return new(big.Int).SetBytes(candidate)
		}
	}
}
