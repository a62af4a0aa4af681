(* From online to batch: Azuma's inequality, the union bound, and Theorem 3.4. *)
From Perfcal Require Export Definitions Hoeffding.
From Perfcal Require Statements.

Lemma above_true u v : above u v = true <-> v < u.
Proof. unfold above. destruct Rlt_dec; split; auto; easy. Qed.

Lemma chance_or {A} (L : Law A) e f : chance L (fun a => e a || f a)%bool <= chance L e + chance L f.
Proof.
  rewrite <- (Rmult_1_l (chance L e)), <- (Rmult_1_l (chance L f)). apply mean_at_most; bounds.
  intros a. destruct (e a), (f a); simpl; lra.
Qed.

Lemma union_bound {A I} (L : Law A) (e : I -> A -> bool) l :
  chance L (fun a => existsb (fun i => e i a) l) <= sum (fun i => chance L (e i)) l.
Proof.
  induction l as [|i l IH]; simpl; [unfold chance; rewrite mean_constant; lra|].
  eapply Rle_trans; [apply (chance_or L (e i))|]. lra.
Qed.

Section Training.
  Context {X} (W : World X) (A : Forecaster X).

  Lemma bounded_future n h F : bounded F -> bounded (fun r => training W A n (r :: h) F).
  Proof. intros H. apply (bounded_mean (fun r => training W A n (r :: h)) (fun _ => F)), (bounded_after F snd), H. Qed.

  Lemma on_own_rounds f F G : bounded F -> bounded G ->
    (forall r, forecast r = f (features r) -> F r <= G r) -> one_round W (rule f) F <= one_round W (rule f) G.
  Proof.
    intros HF HG H. set (made := fun x y => {| features := x; forecast := f x; outcome := y |}).
    assert (inner : forall K, bounded K -> bounded (fun x => respond W x (f x) (fun y => K (made x y)))).
    { intros K HK. apply (bounded_mean (fun x => respond W x (f x))). now apply (bounded_after K). }
    apply (mean_monotone _ (draw W)); [now apply inner..|]. intros x.
    apply (mean_monotone _ (respond W x (f x))); [now apply (bounded_after F) | now apply (bounded_after G) |].
    intros y. now apply H.
  Qed.

  (* Training only ever makes histories that the forecaster has played. *)
  Lemma on_own_histories F G n : bounded F -> bounded G -> forall h, plays A h ->
    (forall h', plays A h' -> length h' = (n + length h)%nat -> F h' <= G h') ->
    training W A n h F <= training W A n h G.
  Proof.
    intros HF HG. induction n as [|n IH]; intros h played H; [now apply H|].
    apply on_own_rounds; [now apply bounded_future..|]. intros r own. apply IH; [now split|].
    intros h' P E. apply H; [exact P | simpl in *; lia].
  Qed.

  Definition luck c h := summed_error W A c h - regret c h.

  Lemma azuma c B side rate radius n : 0 < B -> 0 <= rate -> within B c -> side = 1 \/ side = -1 -> forall h,
    chance (training W A n h) (fun h' => above (side * luck c h') radius)
      <= exp (rate * (side * luck c h - radius) + INR n * (rate ^ 2 * B ^ 2 / 2)).
  Proof.
    intros HB Hrate range sided. induction n as [|n IH]; intros h.
    - unfold chance. cbn [training surely mean INR]. destruct above eqn:E; [|left; apply exp_pos].
      apply above_true in E. eapply Rle_trans; [|apply exp_ineq1_le]. nra.
    - set (L := one_round W (rule (A h))). set (Z := fun r : Round X => side * (residual r * c (point r))).
      assert (small : forall r : Round X, - B <= residual r * c (point r) <= B).
      { intros r. specialize (range (features r) (forecast r)). unfold residual, point.
        pose proof (in_unit (outcome r)). pose proof (in_unit (forecast r)). nra. }
      assert (ranged : forall r, - B <= Z r <= B) by (intros r; specialize (small r); unfold Z; destruct sided; subst; lra).
      assert (bounded Z) by now exists B.
      assert (mean_Z : L Z = side * error W (rule (A h)) c + 0).
      { apply mean_affine; [now exists B | intros; unfold Z; ring]. }
      set (before := rate * (side * luck c h - radius) + INR n * (rate ^ 2 * B ^ 2 / 2)).
      apply Rle_trans with (exp before * L (fun r => exp (rate * (L Z - Z r))) + 0 * L Z).
      + apply (mean_at_most L); [bounds | bounds | apply bounded_future; bounds |]. intros r.
        eapply Rle_trans; [apply IH|]. rewrite Rmult_0_l, Rplus_0_r, <- exp_plus, mean_Z. right. f_equal.
        unfold before, luck, regret, Z. cbn [summed_error sum]. ring.
      + replace (_ + INR (S n) * _) with (before + rate ^ 2 * B ^ 2 / 2) by (rewrite S_INR; unfold before; ring).
        rewrite (exp_plus before). pose proof (hoeffding L Z B rate HB Hrate ranged). pose proof (exp_pos before). nra.
  Qed.

  Lemma failure_chance_falls n C u v delta :
    failure_chance W A n C u <= delta -> u <= v -> failure_chance W A n C v <= delta.
  Proof.
    intros H uv. eapply Rle_trans; [|exact H]. apply mean_monotone; bounds. intros h.
    destruct existsb eqn:E; [|destruct (existsb (fun c => above _ u) C); lra].
    apply existsb_exists in E as (c & member & E). apply above_true in E.
    replace (existsb _ C) with true; [lra|]. symmetry. apply existsb_exists. exists c. rewrite above_true. split; [easy|lra].
  Qed.
End Training.

Lemma sensible_sizes {X} n (C : list (Test X)) delta : sensible n C delta ->
  0 < INR n /\ 1 <= count C /\ 1 < count C / delta /\ 0 < ln (count C / delta)
  /\ ln (2 * count C / delta) = ln 2 + ln (count C / delta).
Proof.
  intros (N & nonempty & D). assert (1 <= count C).
  { destruct C; [easy|]. unfold count. cbn [length]. rewrite S_INR. pose proof (pos_INR (length C)). lra. }
  assert (count C / delta * delta = count C) by (field; lra). assert (1 < count C / delta) by nra.
  repeat split; auto; [now apply lt_0_INR | rewrite <- ln_1; apply ln_increasing; lra |].
  rewrite <- ln_mult by lra. f_equal. lra.
Qed.

Theorem theorem_3_4_sharp : Statements.theorem_3_4_sharp.
Proof.
  intros X W A n C delta Regret B fine HB tests.
  destruct (sensible_sizes _ _ _ fine) as (N & size & ratio & logs & split_log). destruct fine as (_ & _ & D).
  pose proof ln_lt_2. set (s := sharp_deviation n C delta). assert (0 <= s) by apply sqrt_pos.
  assert (square : s ^ 2 = 2 * ln (2 * count C / delta) / INR n).
  { apply pow2_sqrt. left. apply Rdiv_lt_0_compat; lra. }
  set (far := fun side c h => above (side * luck W A c h) (INR n * B * s)).
  assert (rare : forall side c, In c C -> side = 1 \/ side = -1 ->
    chance (training W A n []) (far side c) <= delta / (2 * count C)).
  { intros side c member sided. eapply Rle_trans.
    - apply (azuma W A c B side (s / B)); auto; [|now apply tests].
      apply Rmult_le_pos; [easy | left; now apply Rinv_0_lt_compat].
    - replace (_ + _) with (- (s ^ 2 * INR n / 2)) by (unfold luck, regret; cbn [summed_error sum]; field; lra).
      replace (s ^ 2 * INR n / 2) with (ln (2 * count C / delta)) by (rewrite square; field; lra).
      rewrite exp_Ropp, exp_ln by lra. right. field. lra. }
  apply Rle_trans with (chance (training W A n []) (fun h => existsb (fun c => far 1 c h || far (-1) c h)%bool C)).
  - apply on_own_histories; [bounds | bounds | exact I |]. intros h played long.
    destruct existsb eqn:E; [|destruct (existsb (fun c => _ || _)%bool C); lra].
    apply existsb_exists in E as (c & member & E). apply above_true in E.
    replace (existsb _ C) with true; [lra|]. symmetry. apply existsb_exists. exists c. split; [easy|].
    apply Bool.orb_true_iff. unfold far. rewrite !above_true. simpl in long. rewrite Nat.add_0_r in long.
    pose proof (proj2 (tests c member) h played) as online. rewrite long, abs_le in online.
    assert (total : summed_error W A c h = INR n * batch_error W A c h) by (unfold batch_error, count; rewrite long; field; lra).
    apply (Rmult_lt_compat_l (INR n)) in E; [|easy].
    replace (INR n * (_ + _)) with (Regret n + INR n * B * s) in E by (fold s; field; lra).
    unfold luck. rewrite total. unfold Rabs in E. destruct Rcase_abs; lra.
  - eapply Rle_trans; [apply (union_bound _ (fun c h => far 1 c h || far (-1) c h)%bool)|].
    apply Rle_trans with (sum (fun _ => 2 * (delta / (2 * count C))) C); [|rewrite sum_constant; right; field; lra].
    apply sum_le. intros c member. eapply Rle_trans; [apply (chance_or _ (far 1 c))|].
    pose proof (rare 1 c member). pose proof (rare (-1) c member). lra.
Qed.

Lemma ln_le u v : 0 < u -> u <= v -> ln u <= ln v.
Proof. intros U [H| ->]; [left; now apply ln_increasing | lra]. Qed.

Lemma scaled_roots a u b v n : 0 <= a -> 0 <= b -> 0 < n -> a ^ 2 * u <= b ^ 2 * v ->
  a * sqrt (u / n) <= b * sqrt (v / n).
Proof.
  intros Ha Hb N H. rewrite <- (sqrt_pow2 a), <- (sqrt_pow2 b), <- !sqrt_mult_alt by nra.
  apply sqrt_le_1_alt. pose proof (Rinv_0_lt_compat n N). unfold Rdiv. nra.
Qed.

Theorem theorem_3_4_printed : Statements.theorem_3_4_printed.
Proof.
  intros X W A n C delta Regret fine enough tests.
  destruct (sensible_sizes _ _ _ fine) as (N & size & ratio & logs & split_log).
  eapply failure_chance_falls; [apply (theorem_3_4_sharp X W A n C delta Regret 1); auto; lra|].
  apply Rplus_le_compat_l, scaled_roots; try lra.
  apply ln_le in enough; [|lra]. rewrite ln_pow in enough by lra. simpl in enough. lra.
Qed.

Theorem theorem_3_4 : Statements.theorem_3_4.
Proof.
  intros X W A n C delta Regret fine enough. apply theorem_3_4_printed; [easy|].
  apply Rle_trans with (2 ^ 7); [lra | apply pow_incr; lra].
Qed.
