(* Sums, the unit interval, and laws of probability. Part of what a reader must trust. *)
From Coq Require Export Reals Lra Lia List.
Export ListNotations.
Open Scope R_scope.

Fixpoint sum {A} (f : A -> R) (l : list A) : R :=
  match l with [] => 0 | a :: rest => f a + sum f rest end.

Definition count {A} (l : list A) : R := INR (length l).

(* Forecasts and outcomes. *)
Record Unit := { real :> R; in_unit : 0 <= real <= 1 }.

(* The point of [0, 1] nearest to v, which is v itself wherever it is used. *)
Definition clip (v : R) : Unit.
  exists (Rmax 0 (Rmin 1 v)). abstract (unfold Rmax, Rmin; repeat destruct Rle_dec; lra).
Defined.

Definition bounded {A} (f : A -> R) := exists most, forall a, - most <= f a <= most.

(* A law is its expectation. Nothing is asked of it on functions that are not bounded. *)
Record Law (A : Type) := {
  mean :> (A -> R) -> R;
  mean_constant : forall c, mean (fun _ => c) = c;
  mean_linear : forall u v f g, bounded f -> bounded g ->
    mean (fun a => u * f a + v * g a) = u * mean f + v * mean g;
  mean_monotone : forall f g, bounded f -> bounded g ->
    (forall a, f a <= g a) -> mean f <= mean g }.

Definition chance {A} (L : Law A) (event : A -> bool) := L (fun a => if event a then 1 else 0).

Definition above (u v : R) : bool := if Rlt_dec v u then true else false.
