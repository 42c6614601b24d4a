package main

func Example() {
	main()
	// Output:
	// tax  0: outputs [25.00 23.14 3.37]
	// tax 20: outputs [23.82 16.70 0.00]
	// tax 40: outputs [18.16 10.38 0.00]
}
