//go:build !purego

#include "textflag.h"

// A tile of 4 rows × 8 columns of c is held in Y0-Y7, and a row of b in Y8 and Y9.
// R8-R11 point to the rows of c and AX-DX to those of a. DI is the column and R13 the row of b.

#define ROW(a, left, right) \
	VBROADCASTSD (a)(R13*8), Y10 \
	VFMADD231PD  Y8, Y10, left   \
	VFMADD231PD  Y9, Y10, right

#define STEP \
	ROW(AX, Y0, Y1) \
	ROW(BX, Y2, Y3) \
	ROW(CX, Y4, Y5) \
	ROW(DX, Y6, Y7) \
	ADDQ SI, R12    \
	INCQ R13

#define LOAD(c, left, right) \
	VMOVUPD (c)(DI*8), left \
	VMOVUPD 32(c)(DI*8), right

#define STORE(c, left, right) \
	VMOVUPD left, (c)(DI*8) \
	VMOVUPD right, 32(c)(DI*8)

#define LOADSOME(c, left, right) \
	VMASKMOVPD (c)(DI*8), Y11, left \
	VMASKMOVPD 32(c)(DI*8), Y12, right

#define STORESOME(c, left, right) \
	VMASKMOVPD left, Y11, (c)(DI*8) \
	VMASKMOVPD right, Y12, 32(c)(DI*8)

// func addFour(c, a *[4]*float64, b *float64, stride, depth, width int, mask *int64)
TEXT ·addFour(SB), NOSPLIT, $0-56
	MOVQ c+0(FP), SI
	MOVQ (SI), R8
	MOVQ 8(SI), R9
	MOVQ 16(SI), R10
	MOVQ 24(SI), R11
	MOVQ a+8(FP), SI
	MOVQ (SI), AX
	MOVQ 8(SI), BX
	MOVQ 16(SI), CX
	MOVQ 24(SI), DX
	MOVQ stride+24(FP), SI
	SHLQ $3, SI
	XORQ DI, DI

tile:
	MOVQ b+16(FP), R12
	MOVQ width+40(FP), R13
	SUBQ DI, R13
	JEQ  done
	CMPQ R13, $8
	JLT  rest
	LOAD(R8, Y0, Y1)
	LOAD(R9, Y2, Y3)
	LOAD(R10, Y4, Y5)
	LOAD(R11, Y6, Y7)
	XORQ R13, R13

whole:
	LOAD(R12, Y8, Y9)
	STEP
	CMPQ R13, depth+32(FP)
	JLT  whole
	STORE(R8, Y0, Y1)
	STORE(R9, Y2, Y3)
	STORE(R10, Y4, Y5)
	STORE(R11, Y6, Y7)
	ADDQ $8, DI
	JMP  tile

rest:
	MOVQ    mask+48(FP), R13
	VMOVDQU (R13), Y11
	VMOVDQU 32(R13), Y12
	LOADSOME(R8, Y0, Y1)
	LOADSOME(R9, Y2, Y3)
	LOADSOME(R10, Y4, Y5)
	LOADSOME(R11, Y6, Y7)
	XORQ    R13, R13

partial:
	LOADSOME(R12, Y8, Y9)
	STEP
	CMPQ R13, depth+32(FP)
	JLT  partial
	STORESOME(R8, Y0, Y1)
	STORESOME(R9, Y2, Y3)
	STORESOME(R10, Y4, Y5)
	STORESOME(R11, Y6, Y7)

done:
	VZEROUPPER
	RET
