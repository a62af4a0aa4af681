(* What is false as it is printed, each by a small witness. *)
From Perfcal Require Export Conversion Stability.

Ltac in_a_world :=
  cbn -[pow] in *; unfold residual, point, squared in *; cbn [features forecast outcome fst snd] in
    *;
  rewrite ?clip_id in * by (rewrite ?clip_id; lra).

Lemma ln_below v : 0 < v -> ln v <= v - 1.
Proof. intros. pose proof (exp_ineq1_le (ln v)) as tangent. rewrite exp_ln in tangent; lra. Qed.

Lemma root_below u v : 0 <= v -> u <= v ^ 2 -> sqrt u <= v.
Proof. intros. rewrite <- (sqrt_pow2 v) by easy. now apply sqrt_le_1_alt. Qed.

Lemma on_binary_rounds (mu : unit -> Unit -> Unit) f :
  supported (one_round (binary (surely tt) mu) (rule f)) (fun r => forecast r = f tt /\
    (0 < mu tt (f tt) /\ real (outcome r) = 1 \/ mu tt (f tt) < 1 /\ real (outcome r) = 0)).
Proof.
  intros F G _ _ H. cbn. pose proof (in_unit (mu tt (f tt))) as [low high].
  apply Rplus_le_compat; [destruct low as [low| <-] | destruct high as [high| ->]]; try lra;
    (apply Rmult_le_compat_l; [lra|]); apply H; cbn; ends; auto.
Qed.

(* Forecast 1/2, and then the last outcome, where the chance of a 1 is 1 - p. *)
Definition follower : Forecaster unit :=
  fun past _ => match past with [] => clip (1 / 2) | r :: _ => outcome r end.

Lemma follower_regret : has_regret follower (fun _ => 1) (fun _ => 1 / 2).
Proof.
  intros h played. enough (E : regret (fun _ => 1) h = follower h tt - 1 / 2).
  { rewrite E. apply abs_le. pose proof (in_unit (follower h tt)). lra. }
  induction h as [|r h IH]; [cbn; rewrite clip_id; lra|]. destruct played as [now before].
  unfold regret in *. cbn [sum]. rewrite (IH before). unfold residual. rewrite now.
  destruct (features r). cbn [follower]. ring.
Qed.

Lemma follower_fails bound : bound < 1 / 2 ->
  1 <= failure_chance (binary (surely tt) (fun _ p => clip (1 - p))) follower 2 [fun _ => 1] bound.
Proof.
  intros small. eapply certain; [intros h; apply on_binary_rounds|].
  intros [|second [|first [|]]]; try easy. intros (_ & (_ & outcomes) & _) _.
  apply some_above_true. exists (fun _ => 1). split; [now left|].
  rewrite (batch_predictor_average _ _ _ _ _ 1); [|intros x p; lra | easy].
  unfold count. cbn. unfold residual. cbn [forecast outcome].
  destruct outcomes as [[_ ->]|[_ ->]]; rewrite (clip_id (1 / 2)), !clip_id by lra;
    unfold Rabs; destruct Rcase_abs; lra.
Qed.

Lemma follower_refutes (deviation : R -> R) : (forall s, s <= 1 / 19 -> deviation s < 1 / 4) ->
  ~ forall X (D : Law X) mu A n C delta Regret, sensible n C delta ->
    (forall c, In c C -> within 1 c /\ has_regret A c Regret) ->
    failure_chance (binary D mu) A n C
      (Regret n / INR n + deviation (sqrt (ln (count C / delta) / INR n))) <= delta.
Proof.
  intros small H.
  specialize (H unit (surely tt) (fun _ p => clip (1 - p)) follower 2%nat [fun _ => 1]
    (199 / 200) (fun _ => 1 / 2)).
  eapply Rlt_not_le; [|apply H].
  - eapply Rlt_le_trans; [|apply follower_fails]; [lra|]. unfold count. cbn [length INR].
    enough (deviation (sqrt (ln (1 / (199 / 200)) / (1 + 1))) < 1 / 4) by lra.
    apply small, root_below; [lra|]. pose proof (ln_below (1 / (199 / 200))). lra.
  - repeat split; [lia | easy | lra..].
  - intros c [<-|[]]. split; [intros x p; lra | apply follower_regret].
Qed.

Theorem theorem_3_4_any_delta : Statements.theorem_3_4_any_delta.
Proof. refine (follower_refutes (fun s => 4 * s) _). intros; lra. Qed.

Theorem theorem_3_4_informal : Statements.theorem_3_4_informal.
Proof. refine (follower_refutes (fun s => s) _). intros; lra. Qed.

Theorem theorem_3_4_last_step : Statements.theorem_3_4_last_step.
Proof.
  intros H. specialize (H 1 (3 / 4)).
  assert (rises : ln (1 / (3 / 4) * (1 / (3 / 4))) < ln (2 * 1 / (3 / 4))) by (apply ln_increasing;
    lra).
  rewrite ln_mult in rises; lra.
Qed.

Theorem corollary_3_5b : Statements.corollary_3_5b.
Proof.
  intros H. destruct (H unit 1%nat (fun _ _ => 1)) as (k & A & rule & bound).
  { intros x. unfold in_ball. simpl. lra. }
  assert (first : real (A [] tt) = 1) by (apply rule; compute; lra).
  assert (test : linear_test 1 (fun _ (_ : unit) => 1) (fun z => 1 + snd z)).
  { exists (fun _ => 1). unfold in_ball. simpl. split; intros; lra. }
  specialize (bound _ test [{| features := tt; forecast := A [] tt; outcome :=
    clip 0 |}] (conj eq_refl I)).
  apply abs_le in bound. pose proof (root_below (2 * 1) (3 / 2)). in_a_world.
  rewrite first in bound. lra.
Qed.

Theorem lemma_4_4_printed_sign : Statements.lemma_4_4_printed_sign.
Proof.
  intros H. specialize (H unit (surely tt) (fun _ _ => clip 1) (always 0) (fun _ => clip 0)).
  in_a_world. lra.
Qed.

Theorem stability_informal : Statements.stability_informal.
Proof.
  intros H. specialize (H unit (surely tt) (fun _ _ => clip (1 / 2))
    (fun _ => coin (clip (1 / 2))) (fun _ => clip (1 / 2))).
  in_a_world. lra.
Qed.

Theorem theorem_5_1_argmax : Statements.theorem_5_1_argmax.
Proof.
  intros H. specialize (H (49 / 100)). rewrite !(proj1 (proj2 theorem_5_1_values)) in H; lra.
Qed.

Theorem theorem_5_1_gap : Statements.theorem_5_1_gap.
Proof.
  intros [K H]. destruct theorem_5_1_values as (_ & below & _ & _ & mixed).
  pose proof (Rabs_pos K). pose proof (Rle_abs K). set (alpha := / (20000 * (Rabs K + 1))).
  assert (0 < alpha) by (apply Rinv_0_lt_compat; lra).
  assert (alpha * (20000 * (Rabs K + 1)) = 1) by (unfold alpha; field; lra).
  assert (small : 0 < alpha <= 1 / 2) by nra. specialize (H alpha (49 / 100) small).
  rewrite below, (proj2 (mixed alpha small)) in H by lra. nra.
Qed.

(* It falls from 1 at 1/2 to -1 at 1/2 + width. *)
Definition ramp (width p : R) := (Rabs (p - 1 / 2 - width) - Rabs (p - 1 / 2)) * / width.

Lemma steep_ramps L : finite_mixture L -> exists most, 0 < most /\
  forall width, 0 < width <= most -> L (fun p => (g p - p) * ramp width p) = 1 / 100.
Proof.
  induction 1 as [p|q L K _ (a & Ha & HL) _ (b & Hb & HK)].
  - cbn. unfold g, ramp. destruct Rle_dec.
    + exists 1. split; [lra|]. intros w range. rewrite !Rabs_left1 by lra. field. lra.
    + exists (p - 1 / 2). split; [lra|]. intros w range. rewrite !Rabs_pos_eq by lra. field. lra.
  - exists (Rmin a b). split; [now apply Rmin_glb_lt|]. intros w range.
    pose proof (Rmin_l a b). pose proof (Rmin_r a b). cbn [mix mean]. rewrite HL, HK; lra.
Qed.

Theorem theorem_5_1_uniform : Statements.theorem_5_1_uniform.
Proof.
  intros H. destruct (H (1 / 200)) as (f & (w & positive & steep)%steep_ramps & small); [lra|].
  specialize (small (fun z => ramp w (snd z))). rewrite paper_error in small. cbn [snd] in small.
  rewrite steep, Rabs_pos_eq in small by lra. enough (1 / 100 <= 1 / 200) by lra. apply small.
  - intros x p. cbn [snd]. unfold ramp. assert (w * / w = 1) by (field; lra).
    pose proof (Rinv_0_lt_compat w positive). unfold Rabs. repeat destruct Rcase_abs; nra.
  - unfold ramp. reg.
Qed.

(* The chance of a 1 is 1 less the last forecast, which counts as 1 at first. *)
Definition last_forecast (h : list (Round unit)) := match h with [] => 1 | r :: _ => forecast r end.
Definition echo : Remembering unit :=
  fun h => binary (surely tt) (fun _ _ => clip (1 - last_forecast h)).

(* Forecast 0, 1, 0, 1, ... until the first error, and from then on 1/2, which the test ignores. *)
Definition centred : Test unit := fun z => snd z - 1 / 2.
Fixpoint turn (t : nat) : R := match t with O => 0 | S before => 1 - turn before end.
Definition alternator : Forecaster unit := fun past _ =>
  if Req_EM_T (regret centred past) 0 then clip (turn (length past)) else clip (1 / 2).

Lemma turn_is_an_end t : turn t = 0 \/ turn t = 1.
Proof. induction t; simpl; lra. Qed.

Lemma alternator_regret : has_regret alternator centred (fun _ => 1 / 2).
Proof.
  intros h played. apply abs_le. induction h as [|r h IH]; [compute; lra|].
  destruct played as [now before%IH]. unfold alternator in now.
  change (regret centred (r :: h)) with (residual r * (forecast r - 1 / 2) + regret centred h).
  destruct Req_EM_T as [->|_]; [|rewrite now, clip_id; lra].
  unfold residual. pose proof (in_unit (outcome r)). pose proof (in_unit (forecast r)). nra.
Qed.

Lemma alternator_never_errs h : in_each_round (fun past r => forecast r = alternator past tt /\
    (0 < clip (1 - last_forecast past) /\ real (outcome r) = 1 \/
     clip (1 - last_forecast past) < 1 /\ real (outcome r) = 0)) h ->
  regret centred h = 0 /\ 1 - last_forecast h = turn (length h) /\ forall G : R -> R,
    sum (fun f => G (real (f tt))) (rules alternator h)
      = sum (fun t => G (turn t)) (seq 0 (length h)).
Proof.
  induction h as [|r h IH]; [intros _; cbn; repeat split; lra|].
  intros [[now outcomes] (even & last & sums)%IH]. pose proof (turn_is_an_end (length h)).
  assert (said : real (alternator h tt) = turn (length h)).
  { unfold alternator. destruct Req_EM_T; [apply clip_id|]; lra. }
  rewrite last, clip_id in outcomes by lra. rewrite <- now in said. repeat split.
  - unfold regret in *. cbn [sum]. rewrite even.
    replace (residual r) with 0 by (unfold residual; lra). ring.
  - cbn. lra.
  - intros G. cbn [length]. rewrite seq_S, sum_app. cbn [rules sum plus].
    rewrite sums, <- now, said. ring.
Qed.

Lemma even_turns (G : R -> R) k :
  turn (2 * k) = 0 /\ sum (fun t => G (turn t)) (seq 0 (2 * k)) = INR k * (G 0 + G 1).
Proof.
  induction k as [|k [even IH]]; [simpl; lra|]. replace (2 * S k)%nat with (S (S (2 * k))) by lia.
  rewrite !seq_S, !sum_app, IH, S_INR. cbn [sum plus turn]. rewrite even, Rminus_0_r. lra.
Qed.

Theorem stateful_batch : Statements.stateful_batch.
Proof.
  intros m H. specialize (H unit echo alternator (2 * 200)%nat [centred] (1 / 2) (fun _ => 1 / 2)).
  assert (half : INR 200 = 200) by now rewrite INR_IZR_INZ.
  assert (N : INR (2 * 200) = 400) by now rewrite INR_IZR_INZ.
  assert (range : within 1 centred) by (intros x p; pose proof (in_unit p); unfold centred; simpl;
    lra).
  eapply Rlt_not_le; [|apply H].
  2: repeat split; [lia | easy | lra..].
  2: unfold count; simpl; lra.
  2: intros c [<-|[]]; split; [easy | apply alternator_regret].
  apply Rlt_le_trans with 1; [lra|]. eapply certain; [intros h; apply on_binary_rounds|].
  intros h (_ & _ & sums)%alternator_never_errs long.
  assert (always_off : forall past, error (echo past) (batch_predictor alternator h) centred
    = - (1 / 4)).
  { intros past. apply (Rmult_eq_reg_l (count h)); [|unfold count; rewrite long; lra].
    unfold error. rewrite batch_round by (exists 1; now apply gain_within).
    set (G := fun p : R => (clip (1 - last_forecast past) - p) * (p - 1 / 2)).
    rewrite (sum_ext _ (fun f => G (real (f tt)))).
    - rewrite sums. unfold count. rewrite long, (proj2 (even_turns G 200)), N, half. unfold G. lra.
    - intros f. cbn. unfold G, residual, centred, point. cbn [forecast outcome snd]. ends. ring. }
  apply some_above_true. exists centred. split; [now left|]. unfold deployed_error.
  rewrite (mean_ext _ _ _ always_off), mean_constant, Rabs_left by lra.
  unfold paper_deviation, count. rewrite N. cbn [length INR].
  pose proof (ln_below (1 / (1 / 2))). pose proof (root_below (ln (1 / (1 / 2)) / 400) (1 / 20)).
  lra.
Qed.
