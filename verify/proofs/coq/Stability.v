(* Sections 2, 4 and 5: indistinguishability, stability, and the counterexample. *)
From Perfcal Require Export Definitions Laws.
From Perfcal Require Statements.

Lemma coin_mean (q : Unit) f : coin q f = q * f (clip 1) + (1 - q) * f (clip 0).
Proof. reflexivity. Qed.

Ltac ends := rewrite ?(clip_id 1), ?(clip_id 0) in * by lra.

Section Pairs.
  Context {X} (D : Law X) (f : Predictor X).
  Definition pairs := bind D (fun x => bind (f x) (fun p => surely (x, p))).
  Definition given mu (F : Round X -> R) (z : X * Unit) :=
    coin (mu (fst z) (snd z)) (fun y => F {| features := fst z; forecast := snd z; outcome := y |}).

  Lemma by_pairs mu F : one_round (binary D mu) f F = pairs (given mu F).
  Proof. reflexivity. Qed.

  Lemma bounded_given mu F : bounded F -> bounded (given mu F).
  Proof. intros H. apply (bounded_mean (fun z => coin (mu (fst z) (snd z)))).
  now apply (bounded_after F). Qed.
End Pairs.

Theorem oi_equivalence : Statements.oi_equivalence.
Proof.
  intros X D mu f A limited W accepts. unfold error, simulated, W. cbn [draw binary].
  rewrite !by_pairs.
  symmetry. rewrite (mean_combination _ 1 (-1) (given mu accepts) (given (fun _ p => p) accepts));
    [ring | now apply bounded_given..|].
  intros z. unfold given, accepts, residual, point. rewrite !coin_mean.
  cbn [features forecast outcome]. ends. ring.
Qed.

Theorem lemma_4_3 : Statements.lemma_4_3.
Proof.
  split.
  - intros p q. rewrite !coin_mean. unfold squared. ends. pose proof (pow2_ge_0 (p - q)). lra.
  - intros X W f loss h eps [m limited] honest own rival.
    enough (own_loss (simulated W) f loss <= rival_loss (simulated W) f loss h) by lra.
    unfold own_loss, rival_loss, simulated. rewrite !by_pairs.
    apply mean_monotone; [apply bounded_given; exists m; intros; apply (limited (_, _))..|].
    intros z. apply honest.
Qed.

Lemma squared_gap {X} (D : Law X) mu f (guess : X * R -> R) (c : Test X) side :
  bounded (fun r : Round X => guess (point r)) -> (forall z, c z = side * (1 / 2 - guess z)) ->
  let loss := fun r : Round X => (outcome r - guess (point r)) ^ 2 / 2 in
  error (binary D mu) f c = side * (one_round (binary D mu) f loss - one_round
    (simulated (binary D mu)) f loss).
Proof.
  intros limited E loss. unfold loss.
  rewrite (oi_equivalence X D mu f (fun z y => (y - guess z) ^ 2 / 2)) by bounds.
  rewrite <- Rplus_0_r. apply mean_affine; [unfold residual; bounds|]. intros r. rewrite E. ends.
  field.
Qed.

Theorem lemma_4_4 : Statements.lemma_4_4.
Proof.
  intros X D mu f h W. unfold W, own_loss, rival_loss, squared. split.
  - rewrite (squared_gap D mu f snd _ 1); [symmetry; apply Rmult_1_l | simpl; bounds | intros;
      ring].
  - rewrite (squared_gap D mu f (fun z => h (fst z)) _ (-1));
      [cbn [point fst]; ring | bounds | intros; ring].
Qed.

Theorem theorem_4_2_real_outcomes : Statements.theorem_4_2_real_outcomes.
Proof.
  intros X W f h eps [own rival]. rewrite abs_le in *. unfold own_loss, rival_loss, error in *.
  set (L := one_round W f) in *. cbn [point fst snd] in *.
  set (mine := fun r : Round X => squared (forecast r) (outcome r)).
  set (theirs := fun r : Round X => squared (h (features r)) (outcome r)).
  enough (1 * L mine + -1 * L theirs <=
    1 * L (fun r => residual r * (h (features r) - 1 / 2))
      + -1 * L (fun r => residual r * (forecast r - 1 / 2))) by lra.
  rewrite <- mean_linear; [apply mean_at_most|..]; unfold mine, theirs, squared, residual; bounds.
  intros r. pose proof (pow2_ge_0 (h (features r) - forecast r)). lra.
Qed.

Theorem theorem_4_2 : Statements.theorem_4_2.
Proof. intros X D mu f h eps. apply theorem_4_2_real_outcomes. Qed.

Lemma g_in_unit p : 0 <= p <= 1 -> 0 <= g p <= 1.
Proof. unfold g. destruct Rle_dec; lra. Qed.

Lemma paper_risk f : risk paper_map f = f tt (fun p => g p * (1 - p) ^ 2 + (1 - g p) * p ^ 2).
Proof.
  apply (mean_ext (f tt)). intros p. cbn -[pow]. unfold residual. cbn [forecast outcome]. ends.
  rewrite clip_id by apply g_in_unit, in_unit. ring.
Qed.

Lemma paper_error f c : error paper_map f c = f tt (fun p => (g p - p) * c (tt, real p)).
Proof.
  apply (mean_ext (f tt)). intros p. cbn. unfold residual, point. cbn [features forecast outcome].
  ends.
  rewrite clip_id by apply g_in_unit, in_unit. ring.
Qed.

Lemma paper_risk_between f : 1 / 100 <= risk paper_map f <= 2501 / 10000.
Proof.
  rewrite paper_risk. apply mean_between. intros p. pose proof (in_unit p). unfold g.
  pose proof (pow2_ge_0 (p - 49 / 100)). pose proof (pow2_ge_0 (p - 51 / 100)).
  destruct Rle_dec; nra.
Qed.

Ltac compute_on_the_map :=
  rewrite ?paper_risk, ?paper_error; cbn -[pow]; rewrite !clip_id by lra; unfold g;
    repeat destruct Rle_dec; lra.

Theorem theorem_5_1_values : Statements.theorem_5_1_values.
Proof.
  split; [|split; [|split; [|split]]].
  - intros p P. unfold g. destruct Rle_dec; lra.
  - intros p P. compute_on_the_map.
  - intros p P. compute_on_the_map.
  - apply paper_risk_between.
  - intros alpha small. split; [intros c|]; compute_on_the_map.
Qed.

Theorem theorem_5_1 : Statements.theorem_5_1.
Proof.
  assert (true_risk : forall f, risk (simulated paper_map) f = f tt (fun p => p * (1 - p))).
  { intros f. apply (mean_ext (f tt)). intros p. cbn -[pow]. unfold residual.
    cbn [forecast outcome]. ends. ring. }
  split; [split|].
  - intros c. cbn. unfold residual, point. cbn [features forecast outcome]. ends. ring.
  - intros f. rewrite !true_risk. cbn. rewrite clip_id by lra. apply (mean_between (f tt) _ 0).
    intros p. pose proof (in_unit p). pose proof (pow2_ge_0 (p - 1 / 2)). nra.
  - intros alpha small. destruct (proj2 (proj2 (proj2 (proj2 theorem_5_1_values))) alpha)
      as [errors risks]; [lra|]. split.
    + intros c L lipschitz. specialize (lipschitz (1 / 2) (1 / 2 + alpha)).
      rewrite (Rabs_left (1 / 2 - _)) in lipschitz by lra. rewrite errors. rewrite abs_le in *. lra.
    + intros f. rewrite risks. pose proof (paper_risk_between f). nra.
Qed.

Theorem bins_impossible : Statements.bins_impossible.
Proof.
  intros f. rewrite !paper_error. set (high := fun p : Unit => if above p (1 / 2) then 1 else 0).
  assert (bounded high) by (unfold high; bounds).
  rewrite (mean_affine (f tt) (- 1 / 100) (1 / 100) high (fun p => _ * lower_bin _)),
    (mean_affine (f tt) (- 1 / 100) 0 high (fun p => _ * upper_bin _)); auto;
    try (intros p; unfold high, lower_bin, upper_bin, above, g; cbn [snd];
      destruct Rle_dec, Rlt_dec; lra).
  unfold Rabs. repeat destruct Rcase_abs; lra.
Qed.
