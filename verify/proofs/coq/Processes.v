(* Azuma's and Ville's inequalities, for any process. *)
From Perfcal Require Export Hoeffding.

Lemma above_true u v : above u v = true <-> v < u.
Proof. unfold above. destruct Rlt_dec; split; auto; easy. Qed.

Lemma chance_or {A} (L : Law A) e f :
  chance L (fun a => e a || f a)%bool <= chance L e + chance L f.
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

Lemma chance_at_most_1 {A} (L : Law A) e : 0 <= chance L e <= 1.
Proof. apply mean_between. intros a. destruct (e a); lra. Qed.

Lemma uniform_mean {A} (default : A) l f : count l * uniform default l f = sum f l.
Proof.
  induction l as [|a l IH]; [compute; ring|]. cbn [uniform mix mean surely sum]. rewrite <- IH.
  assert (size : count (a :: l) = count l + 1) by apply S_INR.
  assert (0 <= count l) by apply pos_INR. rewrite size, clip_id; [field; lra|].
  assert (/ (count l + 1) * (count l + 1) = 1) by (field; lra).
  pose proof (Rinv_0_lt_compat (count l + 1)). nra.
Qed.

Lemma mean_sum {A I} (L : Law A) (f : I -> A -> R) l : (forall i, bounded (f i)) ->
  bounded (fun a => sum (fun i => f i a) l) /\
  L (fun a => sum (fun i => f i a) l) = sum (fun i => L (f i)) l.
Proof.
  intros H. induction l as [|i l [limited IH]]; simpl; [split; [bounds | apply mean_constant]|].
  split; [now apply bounded_plus|].
  rewrite (mean_combination L 1 1 (f i) (fun a => sum (fun i => f i a) l)), IH; auto; intros; ring.
Qed.

(* The law gives no weight to what is not good. *)
Definition supported {A} (L : Law A) (good : A -> Prop) := forall F G,
  bounded F -> bounded G -> (forall a, good a -> F a <= G a) -> L F <= L G.

Section Process.
  Context {T} (step : list T -> Law T).

  Lemma bounded_future n h F : bounded F -> bounded (fun a => process step n (a :: h) F).
  Proof.
    intros H. apply (bounded_mean (fun a => process step n (a :: h)) (fun _ => F)).
    now apply (bounded_after F snd).
  Qed.

  Lemma on_good_histories good n : (forall h, supported (step h) (good h)) ->
    supported (process step n []) (fun h => in_each_round good h /\ length h = n).
  Proof.
    intros support F G HF HG.
    enough (general : forall h, in_each_round good h ->
      (forall h', in_each_round good h' /\ length h' = (n + length h)%nat -> F h' <= G h') ->
      process step n h F <= process step n h G).
    { intros H. apply general; [exact I|]. simpl. now rewrite Nat.add_0_r. }
    induction n as [|n IH]; intros h fine H; [now apply H|].
    apply support; [now apply bounded_future..|]. intros a own. apply IH; [now split|].
    intros h' [P E]. apply H. split; [exact P | simpl in *; lia].
  Qed.

  Lemma chance_falls good n (e f : list T -> bool) : (forall h, supported (step h) (good h)) ->
    (forall h, in_each_round good h -> length h = n -> e h = true -> f h = true) ->
    chance (process step n []) e <= chance (process step n []) f.
  Proof.
    intros support H. apply (on_good_histories good n support); [bounds..|]. intros h [fine long].
    specialize (H h fine long). destruct (e h); [rewrite H by easy | destruct (f h)]; lra.
  Qed.

  Lemma certain good n (e : list T -> bool) : (forall h, supported (step h) (good h)) ->
    (forall h, in_each_round good h -> length h = n -> e h = true) ->
    1 <= chance (process step n []) e.
  Proof.
    intros support H. rewrite <- (mean_constant _ (process step n []) 1).
    apply (chance_falls good n (fun _ => true)); auto.
  Qed.

  (* What was to be expected of Z along a history, less what came. *)
  Definition luck (Z : list T -> T -> R) := along (fun past a => step past (Z past) - Z past a).

  Lemma azuma Z B rate radius n : 0 < B -> 0 <= rate -> (forall h a, - B <= Z h a <= B) -> forall h,
    chance (process step n h) (fun h' => above (luck Z h') radius)
      <= exp (rate * (luck Z h - radius) + INR n * (rate ^ 2 * B ^ 2 / 2)).
  Proof.
    intros HB Hrate range. induction n as [|n IH]; intros h.
    - unfold chance. cbn [process surely mean INR]. destruct above eqn:E; [|left; apply exp_pos].
      apply above_true in E. eapply Rle_trans; [|apply exp_ineq1_le]. nra.
    - set (L := step h). assert (bounded (Z h)) by (exists B; apply range).
      set (before := rate * (luck Z h - radius) + INR n * (rate ^ 2 * B ^ 2 / 2)).
      apply Rle_trans with (exp before * L (fun a => exp (rate * (L (Z h) - Z h a))) + 0 * L (Z h)).
      + apply (mean_at_most L); [bounds | bounds | apply bounded_future; bounds |]. intros a.
        eapply Rle_trans; [apply IH|]. rewrite Rmult_0_l, Rplus_0_r, <- exp_plus. right. f_equal.
        unfold before, luck, L. cbn [along]. ring.
      + replace (_ + INR (S n) * _) with (before + rate ^ 2 * B ^ 2 / 2)
          by (rewrite S_INR; unfold before; ring).
        rewrite (exp_plus before). pose proof (hoeffding L (Z h) B rate HB Hrate (range h)).
        pose proof (exp_pos before). nra.
  Qed.

  (* An event that needs much luck for one of a few Z is rare. *)
  Lemma rare {I} good (C : list I) Z B n delta (event : list T -> bool) :
    (forall h, supported (step h) (good h)) -> (0 < n)%nat -> C <> [] -> 0 < delta < 1 -> 0 < B ->
    (forall i h a, In i C -> - B <= Z i h a <= B) ->
    (forall h, in_each_round good h -> length h = n -> event h = true -> exists i, In i C /\
       INR n * (B * sqrt (2 * ln (count C / delta) / INR n)) < luck (Z i) h) ->
    chance (process step n []) event <= delta.
  Proof.
    intros support N nonempty D HB range needs. apply lt_0_INR in N.
    assert (size : 1 <= count C).
    { destruct C; [easy|]. unfold count. cbn [length]. rewrite S_INR.
      pose proof (pos_INR (length C)). lra. }
    assert (count C / delta * delta = count C) by (field; lra).
    assert (ratio : 1 < count C / delta) by nra.
    assert (0 < ln (count C / delta)) by (rewrite <- ln_1; apply ln_increasing; lra).
    set (s := sqrt _) in needs. assert (0 <= s) by apply sqrt_pos.
    assert (square : s ^ 2 = 2 * ln (count C / delta) / INR n).
    { apply pow2_sqrt. left. apply Rdiv_lt_0_compat; lra. }
    set (far := fun i h => above (luck (Z i) h) (INR n * (B * s))).
    apply Rle_trans with (chance (process step n []) (fun h => existsb (fun i => far i h) C)).
    { apply (chance_falls good); [easy|]. intros h fine long E.
      destruct (needs h fine long E) as (i & member & large).
      apply existsb_exists. exists i. split; [easy | now apply above_true]. }
    eapply Rle_trans; [apply union_bound|].
    apply Rle_trans with (sum (fun _ => delta / count C) C); [|rewrite sum_constant; right; field;
      lra].
    apply sum_le. intros i member. eapply Rle_trans.
    - apply (azuma (Z i) B (s / B)); auto.
      apply Rmult_le_pos; [easy | left; now apply Rinv_0_lt_compat].
    - replace (_ + _) with (- (s ^ 2 * INR n / 2)) by (unfold luck; cbn [along]; field; lra).
      replace (s ^ 2 * INR n / 2) with (ln (count C / delta)) by (rewrite square; field; lra).
      rewrite exp_Ropp, exp_ln by lra. right. field. lra.
  Qed.

  Lemma rare_either_way {I} good (C : list I) Z B n delta (event : list T -> bool) :
    (forall h, supported (step h) (good h)) -> (0 < n)%nat -> C <> [] -> 0 < delta < 1 -> 0 < B ->
    (forall i h a, In i C -> - B <= Z i h a <= B) ->
    (forall h, in_each_round good h -> length h = n -> event h = true -> exists i, In i C /\
       INR n * (B * sqrt (2 * ln (2 * count C / delta) / INR n)) < Rabs (luck (Z i) h)) ->
    chance (process step n []) event <= delta.
  Proof.
    intros support N nonempty D HB range needs.
    set (signed := fun (j : R * I) h a => fst j * Z (snd j) h a).
    assert (scaled : forall side i h, In i C -> luck (signed (side, i)) h = side * luck (Z i) h).
    { intros side i h member. unfold luck. induction h as [|a h IH]; cbn [along]; [ring|].
      rewrite IH, (mean_affine (step h) side 0 (Z i h)); unfold signed; cbn [fst snd];
        [ring | exists B; auto | intros; ring]. }
    apply (rare good (list_prod [1; -1] C) signed B); auto.
    - now destruct C.
    - intros [side i] h a [sided member]%in_prod_iff. specialize (range i h a member).
      unfold signed. cbn [fst snd]. destruct sided as [<-|[<-|[]]]; lra.
    - intros h fine long E. destruct (needs h fine long E) as (i & member & large).
      replace (count (list_prod _ C)) with (2 * count C)
        by (unfold count; rewrite prod_length, mult_INR; simpl; ring).
      unfold Rabs in large. destruct Rcase_abs; [exists (-1, i) | exists (1, i)];
        (split; [apply in_prod; simpl; auto | rewrite scaled by easy; lra]).
  Qed.

  (* `seen h` says that the event has come by h. It needs the wealth M to be above 1/a. *)
  Lemma ville (M : list T -> R) (seen : list T -> bool) a : 0 < a -> (forall h, 0 <= M h) ->
    (forall h, bounded (fun r => M (r :: h)) /\ step h (fun r => M (r :: h)) <= M h) ->
    (forall r h, seen (r :: h) = true -> seen h = false -> 1 <= a * M (r :: h)) ->
    forall n h, seen h = false -> chance (process step n h) seen <= a * M h.
  Proof.
    intros Ha positive fair needs. induction n as [|n IH]; intros h unseen.
    - unfold chance. simpl. rewrite unseen. specialize (positive h). nra.
    - destruct (fair h) as [limited falls].
      apply Rle_trans with (a * step h (fun r => M (r :: h)) + 0 * step h (fun _ => 0)); [|nra].
      apply (mean_at_most (step h)); [easy | bounds | apply bounded_future; bounds |]. intros r.
      change (chance (process step n (r :: h)) seen <= a * M (r :: h) + 0 * 0).
      destruct (seen (r :: h)) eqn:E.
      + pose proof (needs r h E unseen).
        pose proof (chance_at_most_1 (process step n (r :: h)) seen). lra.
      + specialize (IH _ E). lra.
  Qed.
End Process.
