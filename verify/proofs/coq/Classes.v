(* Corollary 3.5: three classes of tests, from K29's rule to the batch bound. *)
From Perfcal Require Export Online Conversion.

Section FeatureMaps.
  Context {Z I} (indices : list I) (phi : I -> Z -> R).
  Definition of_features z z' := sum (fun i => phi i z * phi i z') indices.

  Lemma at_points_of_sum w l :
    at_points (fun z => sum (fun i => w i * phi i z) indices) l
      = sum (fun i => w i * at_points (phi i) l) indices.
  Proof.
    unfold at_points. erewrite sum_ext by (intros; symmetry; apply sum_scale). rewrite sum_swap.
    apply sum_ext. intros i. rewrite <- sum_scale. apply sum_ext. intros; ring.
  Qed.

  Lemma norm_of_features l : squared_norm of_features l
    = sum (fun i => at_points (phi i) l ^ 2) indices.
  Proof.
    unfold squared_norm. replace (spanned of_features l) with (fun z =>
      sum (fun i => at_points (phi i) l * phi i z) indices).
    - rewrite at_points_of_sum. apply sum_ext. intros; ring.
    - extensionality z. unfold spanned, of_features. rewrite at_points_of_sum. apply sum_ext.
      intros; ring.
  Qed.

  Lemma features_make_a_kernel : is_kernel of_features.
  Proof. split; intros; [apply sum_ext; intros; ring | rewrite norm_of_features; apply sum_squares].
  Qed.

  Lemma weights_bound_the_norm w f Q : sum (fun i => w i ^ 2) indices <= Q ->
    (forall z, f z = sum (fun i => w i * phi i z) indices) -> norm_at_most of_features f (sqrt Q).
  Proof.
    intros small E. apply functional_extensionality in E as ->. split; [apply sqrt_pos|]. intros l.
    pose proof (sum_squares w indices).
    rewrite pow2_sqrt, at_points_of_sum, norm_of_features by lra.
    eapply Rle_trans; [apply cauchy_schwarz|]. apply Rmult_le_compat_r; [apply sum_squares | easy].
  Qed.
End FeatureMaps.

Lemma regret_weakens {X} (A : Forecaster X) c u v : has_regret A c u -> (forall T, u T <= v T) ->
  has_regret A c v.
Proof. intros H uv h played. eapply Rle_trans; [now apply H | apply uv]. Qed.

Lemma root_per_round u n : 0 < n -> sqrt (u * n) / n = sqrt (u / n).
Proof.
  intros N. rewrite <- (sqrt_pow2 n) at 2 by lra. rewrite <- sqrt_div_alt by nra. f_equal. field.
  lra.
Qed.

Theorem corollary_3_5a : Statements.corollary_3_5a.
Proof.
  intros X C A range rule c member. eapply regret_weakens.
  - apply (k29_regret (of_features C (fun c => c)) A c 1 (count C));
      [apply features_make_a_kernel | exact rule | |].
    + split; [lra|]. intros l. rewrite norm_of_features, pow1, Rmult_1_l.
      apply (sum_member (fun c => at_points c l ^ 2)); [intros; apply pow2_ge_0 | easy].
    + intros r. rewrite <- (Rmult_1_r (count C)), <- sum_constant. apply sum_le. intros d D.
      specialize (range d D (features r) (forecast r)). unfold point. nra.
  - intros T. cbv beta. lra.
Qed.

Theorem corollary_3_5a_batch : Statements.corollary_3_5a_batch.
Proof.
  intros X W A n C delta fine enough range rule. destruct (sensible_sizes _ _ _ fine) as (N & _).
  rewrite <- root_per_round, Rmult_comm by easy.
  apply (theorem_3_4_printed X W A n C delta (fun T => sqrt (INR T * count C))); auto.
  split; [auto | now apply corollary_3_5a].
Qed.

Section WithTheForecast.
  Context {X I} (indices : list I) (phi : I -> X -> R).
  Let psi (i : option I) (z : X * R) := match i with Some j => phi j (fst z) | None => snd z end.

  Lemma linear_kernel_features :
    linear_kernel indices phi = of_features (None :: map Some indices) psi.
  Proof. extensionality z; extensionality z'. unfold of_features, linear_kernel. simpl.
  rewrite sum_map. simpl. ring. Qed.

  Lemma linear_is_kernel : is_kernel (linear_kernel indices phi).
  Proof. rewrite linear_kernel_features. apply features_make_a_kernel. Qed.

  Lemma linear_regret A (c : Test X) w u Q most : is_k29 (linear_kernel indices phi) A ->
    sum (fun i => w i ^ 2) indices + u ^ 2 <= Q ->
      (forall x, sum (fun i => phi i x ^ 2) indices <= most) ->
    (forall x p, c (x, p) = sum (fun i => w i * phi i x) indices + u * p) ->
    has_regret A c (fun T => sqrt Q * sqrt (INR T * (most + 1))).
  Proof.
    intros rule small diagonal E. apply (k29_regret _ _ _ _ _ linear_is_kernel rule).
    - rewrite linear_kernel_features.
      apply weights_bound_the_norm with (w := fun i => match i with Some j => w j | None => u end);
        [|intros [x p]; rewrite E]; cbn [sum]; rewrite sum_map; cbn [psi fst snd]; lra.
    - intros r. specialize (diagonal (features r)). pose proof (in_unit (forecast r)).
      unfold linear_kernel, point. cbn [fst snd].
      rewrite (sum_ext _ (fun i => phi i (features r) ^ 2)) by (intros; ring). nra.
  Qed.
End WithTheForecast.

Theorem corollary_3_5b_corrected : Statements.corollary_3_5b_corrected.
Proof.
  intros X d v A c ball rule (theta & short & E). unfold in_ball in *. split; [|split].
  - eapply regret_weakens; [apply (linear_regret (seq 0 d) v A c theta 1 2 1); auto;
      [lra | intros; rewrite E; ring]|].
    intros T. cbv beta. rewrite sqrt_mult_alt by apply pos_INR. replace (1 + 1) with 2 by ring.
    pose proof (sqrt_sqrt 2). pose proof (sqrt_pos (INR T)). nra.
  - intros x p. rewrite E. pose proof (cauchy_schwarz theta (fun i => v i x) (seq 0 d)) as inner.
    specialize (ball x). pose proof (sum_squares theta (seq 0 d)). pose proof (in_unit p).
    cbv beta in inner.
    assert (sum (fun i => theta i * v i x) (seq 0 d) ^ 2 <= 1) by nra. nra.
  - intros n C delta fine enough.
    destruct (sensible_sizes _ _ _ fine) as (N & _ & _ & _ & split_log).
    apply scaled_roots; try lra. apply ln_le in enough; lra.
Qed.

Lemma ln_2_at_least : 21 / 32 <= ln 2.
Proof.
  apply Rle_trans with (ln ((32 / 31) ^ 21)); [|apply ln_le; [apply pow_lt|]; lra].
  rewrite ln_pow by lra. pose proof (exp_ineq1_le (- ln (32 / 31))) as H.
  rewrite exp_Ropp, exp_ln in H by lra. simpl INR. lra.
Qed.

Theorem corollary_3_5b_batch : Statements.corollary_3_5b_batch.
Proof.
  intros X W d v A n C delta fine enough ball rule tests.
  destruct (sensible_sizes _ _ _ fine) as (N & _ & _ & logs & split_log).
  eapply failure_chance_falls.
  - apply (theorem_3_4_sharp X W A n C delta (fun T => 2 * sqrt (INR T)) 2); [easy | lra |].
    intros c member. destruct (corollary_3_5b_corrected X d v A c) as (? & ? & _); auto.
  - replace 4 with (2 * 2) in enough by ring. apply ln_le in enough; [|lra].
    rewrite ln_mult in enough by lra.
    pose proof ln_2_at_least. unfold sharp_deviation, paper_deviation.
    set (L := ln (count C / delta)) in *.
    assert (2 * sqrt (2 * ln (2 * count C / delta) / INR n) <= 347 / 100 * sqrt (L / INR n)) by
      (apply scaled_roots; lra).
    assert (6 / 10 * sqrt (1 / INR n) <= 53 / 100 * sqrt (L / INR n)) by (apply scaled_roots; lra).
    assert (14 / 10 * sqrt (1 / INR n) <= 1 * sqrt (2 / INR n)) by (apply scaled_roots; lra).
    pose proof (root_per_round 1 (INR n) N) as E. rewrite Rmult_1_l in E. lra.
Qed.

Definition under (mark : bool) (w : list bool -> R) := fun set => w (mark :: set).
Definition joined (u v : list bool -> R) :=
  fun set => if hd false set then v (tl set) else u (tl set).
Definition lower value d s w x := match s with O => 0 | S t => polynomial value d t w x end.

Lemma polynomial_step value d s w x : polynomial value (S d) s w x =
  polynomial value d s (under false w) (tl x) + value (hd false x) * lower value d s (under true w)
    (tl x).
Proof.
  unfold lower, polynomial, under. cbn [sets]. rewrite sum_app, sum_map.
  f_equal; [apply sum_ext; simpl; intros; ring|].
  destruct s; [simpl; ring|]. rewrite sum_map, <- sum_scale. apply sum_ext. simpl. intros; ring.
Qed.

Lemma polynomial_joined value d s u v x : polynomial value (S d) s (joined u v) x =
  polynomial value d s u (tl x) + value (hd false x) * lower value d s v (tl x).
Proof. apply polynomial_step. Qed.

Lemma polynomial_linear value d s a u b v x :
  polynomial value d s (fun set => a * u set + b * v set) x = a * polynomial value d s u x
    + b * polynomial value d s v x.
Proof. unfold polynomial. rewrite <- !sum_scale, <- sum_plus. apply sum_ext. intros; ring. Qed.

Lemma lower_is_polynomial d : forall s w, exists w', forall x, polynomial sign d s w' x
  = lower sign d s w x.
Proof.
  induction d as [|d IH]; intros [|s] w;
    try (exists (fun set => 0 * w set + 0 * w set); intros; rewrite polynomial_linear; simpl lower;
      ring).
  - now exists w.
  - destruct (IH (S s) (under false w)) as [u U], (IH s (under true w)) as [v V].
    exists (joined u v). intros x.
    cbn [lower]. rewrite polynomial_joined, polynomial_step, U. cbn [lower]. now rewrite V.
Qed.

(* A polynomial in the bits is one of the same degree in their signs. *)
Lemma bits_to_signs d : forall s w, exists w', forall x, polynomial bit d s w x
  = polynomial sign d s w' x.
Proof.
  induction d as [|d IH]; intros s w; [now exists w|]. destruct (IH s (under false w)) as [u U].
  destruct s as [|s].
  - exists (joined u u). intros x. rewrite polynomial_joined, polynomial_step, U. simpl lower. ring.
  - destruct (IH s (under true w)) as [v V]. destruct (lower_is_polynomial d (S s) v) as [v' V'].
    exists (joined (fun set => 1 * u set + / 2 * v' set) (fun set => / 2 * v set + 0 * v set)).
    intros x.
    rewrite polynomial_joined, polynomial_step. cbn [lower]. rewrite !polynomial_linear, U, V, V'.
    cbn [lower].
    destruct (hd false x); unfold bit, sign at 5; try lra; unfold sign; lra.
Qed.

Fixpoint average d (f : list bool -> R) : R :=
  match d with O => f [] | S e => average e (fun x => (f (true :: x) + f (false :: x)) / 2) end.

Lemma average_plus d : forall f k, average d (fun x => f x + k x) = average d f + average d k.
Proof. induction d as [|d IH]; intros; simpl; [easy|]. rewrite <- IH. f_equal. extensionality x.
  lra. Qed.

Lemma average_at_most d most : forall f, (forall x, f x <= most) -> average d f <= most.
Proof.
  induction d as [|d IH]; intros f H; [apply H|]. apply IH. intros x.
  pose proof (H (true :: x)). pose proof (H (false :: x)). lra.
Qed.

Lemma parseval d : forall s w, average d (fun x => polynomial sign d s w x ^ 2)
  = sum (fun set => w set ^ 2) (sets d s).
Proof.
  induction d as [|d IH]; intros s w; [unfold polynomial; simpl; ring|]. cbn [average sets].
  rewrite sum_app, sum_map.
  transitivity (average d (fun x => polynomial sign d s (under false w) x ^ 2
    + lower sign d s (under true w) x ^ 2)).
  - f_equal. extensionality x. rewrite !polynomial_step. cbn [hd tl sign]. field.
  - destruct s; cbn [lower]; [|now rewrite average_plus, !IH, sum_map].
    cbn [sum]. rewrite Rplus_0_r, <- (IH O (fun set => w (false :: set))). unfold under. f_equal.
    extensionality x. ring.
Qed.

Lemma count_sets d : forall s, count (sets (S d) s) <= 2 * INR (S d) ^ s.
Proof.
  unfold count. induction d as [|d IH]; intros s; [destruct s; simpl; rewrite ?pow1; lra|].
  assert (single : forall e, length (sets e 0) = 1%nat) by (induction e; simpl;
    now rewrite ?app_nil_r, ?map_length).
  destruct s as [|s]; [rewrite single; simpl; lra|]. remember (S d) as e. cbn [sets].
  rewrite app_length, !map_length, plus_INR, S_INR. pose proof (IH (S s)). pose proof (IH s).
  pose proof (pos_INR e).
  assert (INR e ^ s <= (INR e + 1) ^ s) by (apply pow_incr; lra). cbn [pow] in *. nra.
Qed.

Lemma sign_squared set : forall x, product sign set x ^ 2 = 1.
Proof.
  induction set as [|mark set IH]; intros x; [simpl; ring|]. cbn [product].
  rewrite Rpow_mult_distr, IH.
  destruct mark, (hd false x); simpl; ring.
Qed.

Theorem corollary_3_5c : Statements.corollary_3_5c.
Proof.
  intros d s A c positive rule [range form].
  assert (exists w u, sum (fun i => w i ^ 2) (sets d s) + u ^ 2 <= 1 /\
    forall x p, c (x, p) = polynomial sign d s w x + u * p) as (w & u & small & E).
  { destruct form as [E|[alpha E]].
    - exists (fun _ => 0), 1. unfold polynomial. rewrite sum_constant. split; [lra|]. intros.
      rewrite E, sum_scale. ring.
    - destruct (bits_to_signs d s alpha) as [w same]. exists w, 0.
      split; [|intros; rewrite E, same; ring].
      rewrite <- parseval. enough (average d (fun x => polynomial sign d s w x ^ 2) <= 1) by lra.
      apply average_at_most. intros x. specialize (range x (clip 0)). rewrite E, same in range. nra.
      }
  destruct d as [|d]; [lia|]. eapply regret_weakens.
  - apply (linear_regret _ _ A c w u 1 (2 * INR (S d) ^ s) rule small); [|exact E]. intros x.
    rewrite (sum_ext _ (fun _ => 1)), sum_constant, Rmult_1_r by (intros; apply sign_squared).
    apply count_sets.
  - intros T. cbv beta. rewrite sqrt_1, Rmult_1_l, <- (sqrt_pow2 10), <- sqrt_mult_alt by lra.
    apply sqrt_le_1_alt.
    assert (1 <= INR (S d) ^ s) by (apply pow_R1_Rle; rewrite S_INR; pose proof (pos_INR d); lra).
    pose proof (pos_INR T). nra.
Qed.

Theorem corollary_3_5c_batch : Statements.corollary_3_5c_batch.
Proof.
  intros W d s A n C delta fine enough positive rule tests.
  destruct (sensible_sizes _ _ _ fine) as (N & _).
  eapply failure_chance_falls.
  - apply (theorem_3_4_printed _ W A n C delta (fun T => 10 * sqrt (INR d ^ s * INR T))); auto.
    intros c member. split; [now apply tests | apply corollary_3_5c; auto].
  - rewrite <- root_per_round by easy. lra.
Qed.
