(* A checker for the witness of a violation, in rationals, proved sound against the real contract.
   *)
From Coq Require Import QArith Qreals.
From Perfcal Require Export Definitions Laws.
Open Scope R_scope.

(* What a reader must trust: a kernel as a term, and what a witness claims. A point is read as the
   list p, x[0], x[1], ... *)
Inductive term :=
| Number (q : Q) | First (i : nat) | Second (i : nat)
| Plus (a b : term) | Times (a b : term) | Power (a : term) (n : nat)
| IfAtMost (a b yes no : term).

Fixpoint meaning (t : term) (z z' : list R) : R :=
  match t with
  | Number q => Q2R q
  | First i => nth i z 0
  | Second i => nth i z' 0
  | Plus a b => meaning a z z' + meaning b z z'
  | Times a b => meaning a z z' * meaning b z z'
  | Power a n => meaning a z z' ^ n
  | IfAtMost a b yes no => if Rle_dec (meaning a z z') (meaning b z z') then meaning yes z z' else
    meaning no z z'
  end.
Definition kernel_of t : Kernel (list R) :=
  fun z z' => meaning t (snd z :: fst z) (snd z' :: fst z').

Record row := Row { xs : list Q; p_of : Q; y_of : Q }.
Definition round_of r := {| features := map Q2R (xs r); forecast := clip (Q2R (p_of r)); outcome :=
  clip (Q2R (y_of r)) |}.

Definition violation t (star : bool) tolerance past last :=
  let S := if star then S_star (kernel_of t) else S_of (kernel_of t) in
  let r := round_of last in
  Q2R tolerance < defect (forecast r) (S (map round_of past) (features r) (forecast r)).

(* The checker. Equal denominators are the rule, and spare a greatest common divisor. *)
Definition add (a b : Q) := if Pos.eqb (Qden a) (Qden b) then Qmake (Qnum a + Qnum b) (Qden a) else
  (a + b)%Q.
Definition accumulate (a b : Q) := if Pos.eqb (Qden a) (Qden b) then add a b else Qred (a + b).
Fixpoint raised (a : Q) n := match n with O => 1%Q | S m => (a * raised a m)%Q end.

Fixpoint value (t : term) (z z' : list Q) : Q :=
  match t with
  | Number q => q
  | First i => nth i z 0%Q
  | Second i => nth i z' 0%Q
  | Plus a b => add (value a z z') (value b z z')
  | Times a b => (value a z z' * value b z z')%Q
  | Power a n => raised (value a z z') n
  | IfAtMost a b yes no => if Qle_bool (value a z z') (value b z z') then value yes z z' else value
    no z z'
  end.

Definition between t r r' := value t (p_of r :: xs r) (p_of r' :: xs r').
Fixpoint total t last past :=
  match past with
  | [] => 0%Q
  | r :: rest => accumulate (add (y_of r) (- p_of r) * between t last r) (total t last rest)
  end.
Definition fair q := (Qle_bool 0 q && Qle_bool q 1)%bool.

Definition check t (star : bool) tolerance past last :=
  let p := p_of last in
  let s := (total t last past + if star then between t last last * ((1 # 2) - p) else 0)%Q in
  (forallb (fun r => fair (p_of r) && fair (y_of r)) (last :: past)
   && negb (Qle_bool ((1 - p) * s) tolerance && Qle_bool (- p * s) tolerance))%bool.

Lemma zero : Q2R 0 = 0. Proof. unfold Q2R; simpl; lra. Qed.
Lemma one : Q2R 1 = 1. Proof. unfold Q2R; simpl; lra. Qed.

Lemma at_most a b : Qle_bool a b = true <-> Q2R a <= Q2R b.
Proof. rewrite Qle_bool_iff. split; [apply Qle_Rle | apply Rle_Qle]. Qed.

Lemma add_right a b : Q2R (add a b) = Q2R a + Q2R b.
Proof.
  unfold add. destruct (Pos.eqb_spec (Qden a) (Qden b)) as [E|]; [|apply Q2R_plus].
  unfold Q2R. simpl. rewrite plus_IZR, E. ring.
Qed.

Lemma accumulate_right a b : Q2R (accumulate a b) = Q2R a + Q2R b.
Proof. unfold accumulate. destruct Pos.eqb; [apply add_right|]. rewrite <- Q2R_plus.
  apply Qeq_eqR, Qred_correct. Qed.

Lemma value_right t z z' : Q2R (value t z z') = meaning t (map Q2R z) (map Q2R z').
Proof.
  induction t; cbn [value meaning]; try (now rewrite <- zero, map_nth); [easy | rewrite add_right;
    congruence | rewrite Q2R_mult; congruence | |].
  - rewrite <- IHt. induction n; cbn [raised pow]; [apply one | rewrite Q2R_mult; congruence].
  - rewrite <- IHt1, <- IHt2. destruct Rle_dec as [H|H]; rewrite <- at_most in H; destruct Qle_bool;
      easy.
Qed.

Lemma fair_right q : fair q = true -> real (clip (Q2R q)) = Q2R q.
Proof. unfold fair. rewrite Bool.andb_true_iff, !at_most, zero, one. apply clip_id. Qed.

Theorem check_is_sound t star tolerance past last :
  check t star tolerance past last = true -> violation t star tolerance past last.
Proof.
  unfold check, violation. cbn [forallb]. rewrite !Bool.andb_true_iff.
  intros [[[P _] earlier] broken].
  cbn [round_of features forecast]. rewrite (fair_right _ P).
  assert (sums : S_of (kernel_of t) (map round_of past) (map Q2R (xs last)) (Q2R (p_of last))
    = Q2R (total t last past)).
  { clear broken. unfold S_of, regret. induction past as [|r past IH]; [symmetry; apply zero|].
    cbn [forallb] in earlier. rewrite !Bool.andb_true_iff in earlier.
    destruct earlier as [[Pr Yr] rest].
    cbn [map sum total]. rewrite accumulate_right, Q2R_mult, add_right, Q2R_opp, (IH rest).
    unfold between, residual, point.
    rewrite value_right. cbn [round_of features forecast outcome]. now rewrite !fair_right. }
  apply Rnot_le_lt. intros small. apply Bool.negb_true_iff, Bool.not_true_iff_false in broken.
  apply broken.
  rewrite Bool.andb_true_iff, !at_most, !Q2R_mult, Q2R_minus, Q2R_opp, Q2R_plus, one, <- sums.
  pose proof (Rle_trans _ _ _ (Rmax_l _ _) small) as up.
  pose proof (Rle_trans _ _ _ (Rmax_r _ _) small) as down.
  destruct star; [|rewrite zero; lra]. unfold between. rewrite Q2R_mult, Q2R_minus, value_right.
  replace (Q2R (1 # 2)) with (1 / 2) by (unfold Q2R; simpl; lra).
  unfold S_star in up, down. unfold kernel_of at 2 in up. unfold kernel_of at 2 in down.
  cbn [fst snd map] in *. lra.
Qed.
